"""What an aligner is, and its file. docs/how-it-works/alignment.md describes the model."""

import unicodedata
from typing import NamedTuple

import numpy as np

from hmmtag.alignment import _hmm
from hmmtag.base.arrays import Floats, Hashes
from hmmtag.base.errors import HmmtagError, UsageError, require_choice, require_count, require_range
from hmmtag.base.files import replacing
from hmmtag.base.sparse import SparseArray
from hmmtag.storage import container
from hmmtag.storage.fields import Part, checking, read, written
from hmmtag.storage.loading import BUNDLED, model_path
from hmmtag.text.normalize import normalize
from hmmtag.text.strings import Strings

METHODS = ("joint", "hmm", "ibm1")
PREFIX = 5
JOINT_THRESHOLD = 0.5
# The jumps that have a weight of their own.
JUMPS = np.arange(-_hmm.LONGEST_JUMP, _hmm.LONGEST_JUMP + 1, dtype=np.int64)
# A word's stem is this many of its first letters, without accents. A saved aligner's links depend on it.
STEM_LETTERS = 3
_ACCENTS = dict.fromkeys(range(0x300, 0x370))
# Larger counts, or weights of jumps, could make a sentence's probability underflow.
LARGEST_COUNT = 1e15


class AlignerSettings(NamedTuple):
    method: str = "joint"
    # For `hmm` and `ibm1`: whether the source's words are emitted, in place of the target's.
    reverse: bool = False
    # How many letters of a word count, or 0 for all.
    prefix: int = PREFIX
    # The least posterior of a link.
    threshold: float = JOINT_THRESHOLD

    def check(self) -> None:
        require_choice("method", self.method, METHODS)
        require_count("prefix", self.prefix, 0)
        require_range("threshold", self.threshold, 0, 1)
        if self.reverse and self.is_joint:
            raise UsageError("--reverse does not apply to --method joint, which uses both directions")

    @property
    def is_joint(self) -> bool:
        return self.method == "joint"

    @property
    def emits_source(self) -> list[bool]:
        """For each direction that is in use, whether its words are the source's."""
        return [True, False] if self.is_joint else [self.reverse]


class Language(NamedTuple):
    """What an aligner knows of the source or the target."""

    # Its vocabulary: forms in lower case, cut to the prefix.
    words: Strings
    # [word]: a hash of its stem.
    stems: Hashes
    # [word]: how often it was expected to translate nothing.
    null_counts: Floats
    # [jump]: the weight of each of JUMPS through the other sentence, from one of this language's words to the next.
    jumps: Floats


class Aligner(NamedTuple):
    settings: AlignerSettings
    source: Language
    target: Language
    # [source word, target word]: how often they were expected to be linked. Both directions share these counts.
    link_counts: SparseArray


def words_of(forms: Strings, prefix: int) -> Strings:
    """What each form counts as."""
    return Strings.of([normalize(form).casefold()[: prefix or None] for form in forms.tolist()])


def stems_of(words: Strings) -> Hashes:
    return Strings.of([_without_accents(word[:STEM_LETTERS]) for word in words.tolist()]).hashes()


def _without_accents(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFD", text).translate(_ACCENTS)


def save_aligner(aligner: Aligner, path: str) -> None:
    with replacing(path) as stream:
        stream.writelines(container.pack_in_pieces("aligner", *written(aligner, _aligner)))


def load_aligner(name: str) -> Aligner:
    # A bundled tagger's name is followed to its file, so that the error says what it is.
    path = model_path(name) if name in BUNDLED else name
    try:
        with open(path, "rb") as stream:
            data = stream.read(len(container.SIGNATURE))
            if data == container.SIGNATURE:
                data += stream.read()
    except OSError as error:
        advice = f"give {container.KINDS['aligner']}"
        raise HmmtagError(f"{name}: cannot read the model ({error.strerror}); {advice}") from None

    header, arrays = container.unpack(data, name, "aligner")
    with checking(name):
        if container.is_old(data):
            from hmmtag.storage.old_formats import upgraded_aligner

            header, arrays = upgraded_aligner(header, arrays)
    return read(name, header, arrays, _aligner)


def _aligner(part: Part) -> Aligner:
    """The schema of the file."""
    part.value("settings", AlignerSettings).check()
    source = part.part("source", _language)
    target = part.part("target", _language)
    part.sparse("link_counts", len(source.words), len(target.words), most=LARGEST_COUNT)
    return part.build(Aligner)


def _language(part: Part) -> Language:
    words = part.strings("words", shortest=0)
    part.derived("stems", lambda: stems_of(words))
    part.numbers("null_counts", len(words), most=LARGEST_COUNT)
    part.numbers("jumps", len(JUMPS), most=LARGEST_COUNT)
    return part.build(Language)
