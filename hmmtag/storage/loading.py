"""Finding, opening and saving models."""

import mmap
import os

from hmmtag.annotation.model import Model
from hmmtag.base import limits
from hmmtag.base.errors import HmmtagError
from hmmtag.base.files import home_folder, replacing
from hmmtag.storage.container import SIGNATURE
from hmmtag.storage.tagger_file import model_from_bytes, model_to_bytes

BUNDLED = ("en", "en-penn", "en-large")
_BUNDLED_FOLDER = os.path.join(os.path.dirname(os.path.dirname(__file__)), "pretrained")
# The Universal Dependencies treebank that each ISO 639-1 code stands for.
with open(os.path.join(os.path.dirname(__file__), "languages.tsv"), encoding="utf-8") as _rows:
    TREEBANKS: dict[str, str] = dict(map(str.split, _rows))


def language_model_path(code: str) -> str:
    """Where a language's model is or would be kept."""
    return os.path.join(home_folder(), "models", f"{code}.hmm")


def model_name(name: str | None) -> str:
    return name or os.environ.get("HMMTAG_MODEL") or "en"


def model_path(name: str | None) -> str:
    """A bundled model or a downloaded language wins over a file of that name, which `./en` reaches."""
    name = model_name(name)
    if name in BUNDLED:
        return os.path.join(_BUNDLED_FOLDER, f"{name}.hmm")
    if name not in TREEBANKS:
        return name
    for path in language_model_path(name), name:
        if os.path.isfile(path):
            return path
    raise HmmtagError(f"{name}: there is no model for this language yet; run `hmmtag download {name}`")


def load_model(name: str | None = None) -> Model:
    path = model_path(name)
    try:
        with open(path, "rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            if size and os.path.dirname(path) == _BUNDLED_FOLDER:
                # Mapping spares a copy. An empty file cannot be mapped, and is refused below.
                mapped = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
                return model_from_bytes(mapped, path, is_bundled=True)
            if size > limits.MODEL_BYTES:
                raise _too_large(path, limits.MODEL_BYTES)
            start = stream.peek()
            is_binary = start.startswith(SIGNATURE)
            is_json = path.lower().endswith(".json") or start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
            limit = limits.MODEL_BYTES if is_binary else limits.HANDWRITTEN_BYTES
            # A pipe has no size. A file of any other kind is refused by its start.
            data = stream.read(min(size or limit, limit) + 1) if is_binary or is_json else start
            if len(data) > limit:
                raise _too_large(path, limit)
    except OSError as error:
        advice = f"give a model file, one of {', '.join(BUNDLED)}, or a language that `hmmtag download` lists"
        raise HmmtagError(f"{path}: cannot read the model ({error.strerror}); {advice}") from None
    if is_json and not is_binary:
        from hmmtag.storage.handwritten import model_from_json

        return model_from_json(data, path)
    return model_from_bytes(data, path)


def save_model(model: Model, path: str) -> None:
    data = model_to_bytes(model)
    if len(data) > limits.MODEL_BYTES:
        raise _too_large(path, limits.MODEL_BYTES)
    with replacing(path) as stream:
        stream.write(data)


def _too_large(path: str, limit: int) -> HmmtagError:
    problem = f"this model is larger than the limit of {limit // limits.MEGABYTE:,} MB"
    return HmmtagError(f"{path}: {problem}; check the file, or train with fewer tags or words")
