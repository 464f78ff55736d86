"""Models to bytes and back. Whatever is read is checked in full, because the kernels check nothing."""

from typing import Any, get_args, get_origin

import numpy as np

from hmmtag import limits
from hmmtag.arrays import Floats, Hashes, Ints, offsets_of
from hmmtag.model.container import damaged, narrowed, pack, unpack
from hmmtag.model.context import ContextCounts
from hmmtag.model.guesser import ENDING_COUNT, LONGEST_ENDING, GuesserWeights
from hmmtag.model.parameters import Counts, Model, Origin, Settings, Transitions
from hmmtag.model.spelling import PLACEHOLDERS
from hmmtag.model.tally import Tally
from hmmtag.text.conventions import Conventions
from hmmtag.text.strings import Strings, decode

_CONTEXT_TALLIES = ("states", "after", "contexts", "before", "pairs")
LARGEST_NUMBER = 1e30


def model_to_bytes(model: Model) -> bytes:
    transitions, context, guesser = model.transitions, model.counts.context, model.guesser
    header: dict[str, Any] = {
        "settings": model.settings._asdict(),
        "origin": model.origin._asdict(),
        "conventions": model.conventions._asdict(),
        "tags": model.tags,
        "has_end": transitions.has_end,
    }
    arrays: dict[str, np.ndarray] = {
        "words": np.frombuffer(model.words.followed_by([""]), np.uint8),
        "word_lengths": narrowed(model.words.ends - model.words.starts),
        "bigram": transitions.bigram,
    }
    if transitions.base is not transitions.bigram:
        arrays["base"] = transitions.base
    tallies = {
        "lexicon": model.lexicon,
        "trigrams": transitions.trigrams,
        "trigram_weights": transitions.weights,
        "emission_counts": model.counts.emissions,
        "trigram_counts": model.counts.trigrams,
    }
    if context:
        header["context"] = {"caution": context.caution}
        arrays |= {"keys": context.keys, "placeholder_keys": context.placeholder_keys}
        tallies |= {name: getattr(context, name) for name in _CONTEXT_TALLIES}
    if guesser:
        header["guesser"] = {"endings": guesser.endings, "most": guesser.most, "ratio": guesser.ratio}
        arrays["features"] = guesser.features
        tallies["feature_weights"] = guesser.weights
    for name, tally in tallies.items():
        # The first axis rises, so its steps are smaller than its values.
        for number, axis in enumerate([np.diff(tally.axes[0], prepend=0), *tally.axes[1:]]):
            arrays[f"{name}.{number}"] = narrowed(axis)
        arrays[name] = narrowed(tally.values)
    return pack(header, arrays)


def model_from_bytes(data: bytes, source: str) -> Model:
    header, arrays = unpack(data, source)
    try:
        return _model(header, _Arrays(arrays))
    except (KeyError, ValueError, TypeError, AttributeError) as error:
        raise damaged(source, f"a part is missing or not valid: {str(error)[:60]!r}") from None


def _require(condition: object, name: str) -> None:
    if not condition:
        raise ValueError(name)


class _Arrays:
    def __init__(self, arrays: dict[str, np.ndarray]) -> None:
        self.arrays = arrays
        # One large block gets huge pages, where many small ones would each fault their pages in.
        self.room = np.empty(sum(array.size for array in arrays.values()), np.int64)

    def _widened(self, array: np.ndarray, dtype: type) -> np.ndarray:
        wide: np.ndarray = self.room[: array.size].view(dtype).reshape(array.shape)
        self.room = self.room[array.size :]
        with np.errstate(invalid="ignore"):
            wide[...] = array
        return wide

    def integers(self, name: str, limit: int, least: int = 0) -> Ints:
        array = self.arrays[name]
        _require(array.ndim == 1 and array.dtype.kind in "ui", name)
        _require(not array.size or least <= int(array.min()) <= int(array.max()) < limit, name)
        return self._widened(array, np.int64)

    def numbers(self, name: str, shape: tuple[int, ...], least: float = 0, most: float = LARGEST_NUMBER) -> Floats:
        array = self._widened(self.arrays[name], np.float64)
        _require(array.shape == shape and (not array.size or least <= array.min() <= array.max() <= most), name)
        return array

    def hashes(self, name: str) -> Hashes:
        _require(self.arrays[name].ndim == 1 and self.arrays[name].dtype.str == "<u8", name)
        return self.arrays[name].astype(np.uint64)

    def tally(self, name: str, *shape: int, least: float = 5e-324, most: float = LARGEST_NUMBER) -> Tally:
        first, *others = (self.integers(f"{name}.{number}", size) for number, size in enumerate(shape))
        tally = Tally(shape, (np.cumsum(first, out=first), *others), self.numbers(name, first.shape, least, most))
        _require(all(axis.shape == first.shape for axis in others), name)
        codes = tally.codes()
        _require(not len(codes) or (tally.axes[0][-1] < shape[0] and (codes[1:] > codes[:-1]).all()), name)
        return tally


def _typed(value: Any, annotation: Any, name: str) -> Any:
    """A JSON value as the annotation wants it: a plain type, an optional one or a tuple of one."""
    if get_origin(annotation) is tuple:
        _require(isinstance(value, list), name)
        return tuple(_typed(item, get_args(annotation)[0], name) for item in value)
    if get_args(annotation):
        return None if value is None else _typed(value, get_args(annotation)[0], name)
    _require(type(value) is annotation or (annotation is float and type(value) is int), name)
    _require(annotation is not float or abs(value) <= LARGEST_NUMBER, name)
    if annotation is str:
        value.encode()
    return value


def _record(kind: Any, fields: dict[str, Any]) -> Any:
    return kind(**{name: _typed(value, kind.__annotations__[name], name) for name, value in fields.items()})


def _model(header: dict[str, Any], arrays: _Arrays) -> Model:
    settings: Settings = _record(Settings, header["settings"])
    _require(settings.order in (0, 1, 2) and settings.rare >= 0, "settings")
    _require(settings.unknown in ("guesser", "bikel", "single") and settings.context in ("words", "none"), "settings")
    _require(settings.smoothing in ("witten-bell", "interpolation", "add-k", "none"), "settings")
    tags = list(_typed(header["tags"], tuple[str, ...], "tags"))
    _require(0 < len(set(tags)) == len(tags) <= limits.TAGS and all(tags), "tags")
    size = len(tags) + 1

    text = arrays.arrays["words"].tobytes()
    offsets = offsets_of(arrays.integers("word_lengths", len(text) + 1, least=1))
    _require(offsets[-1] == len(text), "words")
    words = Strings(text, offsets[:-1], offsets[1:])
    decode(words.followed_by(["\n"]))

    bigram = arrays.numbers("bigram", (size, size))
    transitions = Transitions(
        bigram,
        arrays.numbers("base", (size, size)) if "base" in arrays.arrays else bigram,
        arrays.tally("trigrams", size, size, size),
        arrays.tally("trigram_weights", size, size, least=0),
        _typed(header["has_end"], bool, "has_end"),
    )
    counts = Counts(
        arrays.tally("emission_counts", len(words), len(tags), 2),
        arrays.tally("trigram_counts", size, size, size),
        _context(header["context"], arrays, size) if "context" in header else None,
    )
    return Model(
        settings,
        _record(Origin, header["origin"]),
        tags,
        words,
        arrays.tally("lexicon", len(words) + len(PLACEHOLDERS), len(tags)),
        transitions,
        counts,
        _guesser(header["guesser"], arrays, len(tags)) if "guesser" in header else None,
        _record(Conventions, header["conventions"]),
    )


def _context(header: dict[str, Any], arrays: _Arrays, size: int) -> ContextCounts:
    keys = arrays.hashes("keys")
    placeholder_keys = arrays.integers("placeholder_keys", len(keys), least=-1)
    caution = _typed(header["caution"], tuple[float, ...], "caution")
    _require(len(placeholder_keys) == len(PLACEHOLDERS) and len(caution) == 4 and min(caution) > 1e-6, "context")
    states = arrays.tally("states", size - 1, len(keys))
    count = size + len(states.values)
    shapes = {"after": (size,), "contexts": (size, size), "before": (size,), "pairs": (count,)}
    after, contexts, before, pairs = (arrays.tally(name, count, *shape, least=1e-6) for name, shape in shapes.items())
    return ContextCounts(keys, placeholder_keys, states, after, contexts, before, pairs, caution)


def _guesser(header: dict[str, Any], arrays: _Arrays, tag_count: int) -> GuesserWeights:
    features = arrays.hashes("features")
    weights = arrays.tally("feature_weights", len(features), tag_count, least=-1e4, most=1e4)
    endings = _typed(header["endings"], tuple[str, ...], "endings")
    most, ratio = _typed(header["most"], int, "most"), _typed(header["ratio"], float, "ratio")
    _require(len(endings) <= ENDING_COUNT and all(len(ending) <= LONGEST_ENDING for ending in endings), "endings")
    _require(1 <= most <= 100 and 1e-30 < ratio <= 1, "guesser")
    return GuesserWeights(features, weights, endings, most, ratio)
