"""Saving and opening aligners."""

from hmmtag.alignment.model import JUMPS, Aligner, AlignerSettings, Language, stems_of
from hmmtag.errors import HmmtagError
from hmmtag.files import replacing
from hmmtag.storage import container
from hmmtag.storage.checks import CheckedArrays, checking, record, require
from hmmtag.storage.loading import BUNDLED, model_path
from hmmtag.storage.packing import Arrays, Header, packed_sparse, packed_strings

# Larger counts, or weights of jumps, could make a sentence's probability underflow.
LARGEST_COUNT = 1e15


def save_aligner(aligner: Aligner, path: str) -> None:
    arrays = packed_sparse("links", aligner.link_counts)
    arrays |= _packed("source", aligner.source)
    arrays |= _packed("target", aligner.target)
    with replacing(path) as stream:
        stream.writelines(container.pack_in_pieces("aligner", {"settings": aligner.settings._asdict()}, arrays))


def _packed(side: str, language: Language) -> Arrays:
    arrays = packed_strings(f"{side}.words", f"{side}.word_lengths", language.words)
    return arrays | {f"{side}.nulls": language.null_counts, f"{side}.jumps": language.jumps}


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

    header, unchecked = container.unpack(data, name, "aligner")
    with checking(name):
        arrays = CheckedArrays(unchecked)
        languages = _unpacked("source", arrays), _unpacked("target", arrays)
        link_counts = arrays.sparse("links", *(len(language.words) for language in languages), most=LARGEST_COUNT)
        return Aligner(_settings(header["settings"]), *languages, link_counts)


def _settings(fields: Header) -> AlignerSettings:
    require(set(fields) == set(AlignerSettings._fields), "settings")
    settings: AlignerSettings = record(AlignerSettings, fields)
    settings.check()
    return settings


def _unpacked(side: str, arrays: CheckedArrays) -> Language:
    words = arrays.strings(f"{side}.words", f"{side}.word_lengths", least=0)
    null_counts = arrays.numbers(f"{side}.nulls", (len(words),), most=LARGEST_COUNT)
    jumps = arrays.numbers(f"{side}.jumps", JUMPS.shape, most=LARGEST_COUNT)
    return Language(words, stems_of(words), null_counts, jumps)
