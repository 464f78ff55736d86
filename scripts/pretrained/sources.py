"""The text that the bundled models learn from, as CoNLL-U with nothing in it that identifies a private person."""

import gzip
import re
from collections.abc import Container, Iterable
from pathlib import Path

from hmmtag.training.privacy import is_private, masked

TREEBANK = "ud/en_ewt-ud-train.conllu.gz"
FORM, LEMMA, UPOS, XPOS, FEATS, MISC = 1, 2, 3, 4, 5, 9
# In these genres private people write or speak of each other.
PERSONAL_SOURCES = ("masc/email", "masc/face-to-face", "masc/letters", "masc/spam", "masc/telephone", "masc/twitter")

# A sentence is its lines' cells.
Rows = list[list[str]]


def is_contact_detail(word: str) -> bool:
    """Beside what all training masks: a user's name or a piece of an address, and part of a phone number."""
    return is_private(word) or bool(re.search(r".@|@.|\d[-./ )]{0,2}\d{4}\b(?<!/\d{4})|\d{3}[-. ]\d{3}", word))


def treebank_sentences(path: Path) -> list[Rows]:
    sentences = [_with_separate_clitics(_rows_of(block)) for block in _blocks_of(path)]
    for row in (row for sentence in sentences for row in sentence):
        if is_contact_detail(row[FORM]):
            row[FORM] = row[LEMMA] = masked(row[FORM])
        elif is_contact_detail(row[LEMMA]) and not row[LEMMA].isdigit():
            # Where an address was typed with a space, its first word has all of it as its lemma.
            row[LEMMA] = "_"
        if row[FORM].endswith("'s") and row[XPOS] == "NNPS":
            # Otherwise this misspelt plural would teach that `Monday's` is one word.
            row[FEATS] += "|Typo=Yes"
    return sentences


def paragraph_starts(path: Path) -> set[int]:
    """The treebank's sentences that begin a paragraph, which the tokeniser must know."""
    return {number for number, block in enumerate(_blocks_of(path)) if re.search("(?m)^# new(par|doc)", block)}


def labelled_sentences(path: Path, treebank: list[Rows]) -> list[Rows]:
    """The teacher's labels, less each personal sentence with a name or number that no public text has."""
    public: list[Rows] = []
    personal: list[Rows] = []
    for block in path.read_text(encoding="utf-8").strip().split("\n\n"):
        # A model reads an unknown emoji as a known one, and would take these signs for the known ones.
        if re.search("[♭♮♯❶-❿➨]", block):
            continue
        source = block.partition("\n")[0].removeprefix("# source = ")
        (personal if source in PERSONAL_SOURCES else public).append(_rows_of(block))
    public_words = {row[FORM].lower() for sentence in [*treebank, *public] for row in sentence}

    def could_identify(row: list[str]) -> bool:
        is_common_word = row[FORM].isalpha() and row[FORM].islower() and row[UPOS] not in ("PROPN", "X")
        return not is_common_word and row[FORM].lower() not in public_words

    return public + [sentence for sentence in personal if not any(map(could_identify, sentence))]


def in_lower_case(sentences: list[Rows]) -> list[Rows]:
    """Copies as a hasty typist would write them. They teach nothing about lemmas."""
    return [[[row[0], row[FORM].lower(), "_", *row[UPOS:]] for row in sentence] for sentence in sentences]


def write_conllu(sentences: Iterable[Rows], path: Path, starts_paragraph: Container[int] = ()) -> str:
    with path.open("w", encoding="utf-8") as stream:
        for number, sentence in enumerate(sentences):
            stream.write("# newpar\n" if number in starts_paragraph else "")
            stream.writelines("\t".join(row) + "\n" for row in sentence)
            stream.write("\n")
    return str(path)


def _blocks_of(path: Path) -> list[str]:
    return gzip.decompress(path.read_bytes()).decode().strip().split("\n\n")


def _rows_of(block: str) -> Rows:
    return [line.split("\t") for line in block.split("\n") if not line.startswith("#")]


def _with_separate_clitics(sentence: Rows) -> Rows:
    """Makes `did` and `n't` two tokens with no space between, since scripts rely on the bundled models doing so."""
    words = []
    # The MISC column for each word of the multiword token that is being read.
    waiting: list[str] = []
    for row in sentence:
        if word_range := re.fullmatch(r"(\d+)-(\d+)", row[0]):
            first, last = map(int, word_range.groups())
            waiting = ["SpaceAfter=No"] * (last - first) + [row[MISC]]
        elif row[0].isdigit():
            words.append([*row[:MISC], waiting.pop(0) if waiting else row[MISC]])
    return words
