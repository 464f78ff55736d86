"""Taggers to bytes and back. docs/how-it-works/model.md describes the file."""

from collections.abc import Collection
from dataclasses import replace
from importlib import import_module
from types import ModuleType
from typing import Any

from hmmtag.annotation.model import Model
from hmmtag.base import limits
from hmmtag.hmm.spelling import PLACEHOLDERS
from hmmtag.hmm.tables import CONTEXTS, SMOOTHINGS, UNKNOWNS, Counts, Origin, Settings, Transitions
from hmmtag.storage import container
from hmmtag.storage.checks import CheckedArrays, checking, record, require, typed
from hmmtag.storage.packing import Arrays, Header, packed_sparse, packed_strings
from hmmtag.tokenizer.conventions import Conventions

# The parts that are models themselves. The names of their arrays begin with their own name and a dot.
_INNER_MODELS = ("coarse", "morphology")
_CALIBRATION_WEIGHTS = 6


def model_to_bytes(model: Model) -> bytes:
    header, arrays = _pack(model)
    for name in _INNER_MODELS:
        if inner := getattr(model, name):
            # The table of transitions grows with the square of the joint tags, and is quickly estimated again.
            header[name], inner_arrays = _pack(replace(inner, clusters=None), with_transitions=name == "coarse")
            arrays |= {f"{name}.{array_name}": array for array_name, array in inner_arrays.items()}
    return container.pack("tagger", header, arrays)


def model_from_bytes(
    data: container.Buffer, source: str, without: Collection[str] = (), is_bundled: bool = False
) -> Model:
    """`without` names optional parts to leave out."""
    header, arrays = container.unpack(data, source, "tagger", checks_sum=not is_bundled)
    for name in without:
        header.pop(name, None)
    with checking(source):
        checked = CheckedArrays(arrays, is_trusted=is_bundled)
        model = _unpack(header, checked)
        inner = {name: _unpack_inner(name, header[name], checked, model) for name in _INNER_MODELS if name in header}
    return replace(model, coarse=inner.get("coarse"), morphology=inner.get("morphology"))


def _module_for(part: str) -> ModuleType:
    """Each optional part has a module of its name, with `pack` and `unpack`. A model without it need not import it."""
    return import_module(f"hmmtag.storage.{part}")


def _pack(model: Model, with_transitions: bool = True) -> tuple[Header, Arrays]:
    """All but the inner models."""
    transitions = model.transitions
    header: Header = {
        "settings": model.settings._asdict(),
        "origin": model.origin._asdict(),
        "conventions": model.conventions._asdict(),
        "tags": model.tags,
        "has_end": transitions.has_end,
        "calibration": model.calibration,
    }
    arrays = packed_strings("words", "word_lengths", model.words)
    arrays |= packed_sparse("lexicon", model.lexicon)
    if with_transitions:
        arrays |= _packed_transitions(transitions)
    arrays |= packed_sparse("emission_counts", model.counts.emissions)
    arrays |= packed_sparse("trigram_counts", model.counts.trigrams)

    optional_parts = {
        "context": model.counts.context,
        "guesser": model.guesser,
        "lemmas": model.lemmas,
        "clusters": model.clusters,
        "window": model.window,
        "gaussians": model.gaussians,
        "tokenizer": model.tokenizer,
    }
    for name, part in optional_parts.items():
        if part:
            header[name], part_arrays = _module_for(name).pack(part)
            arrays |= part_arrays
    return header, arrays


def _packed_transitions(transitions: Transitions) -> Arrays:
    arrays = {"bigram": transitions.bigram}
    if transitions.base is not transitions.bigram:
        arrays["base"] = transitions.base
    return (
        arrays | packed_sparse("trigrams", transitions.trigrams) | packed_sparse("trigram_weights", transitions.weights)
    )


def _unpack(header: Header, arrays: CheckedArrays) -> Model:
    """All but the inner models."""
    tags = list(typed(header["tags"], tuple[str, ...], "tags"))
    require(0 < len(set(tags)) == len(tags) <= limits.TAGS and all(tags), "tags")
    tag_count = len(tags)
    size = tag_count + 1
    words = arrays.strings("words", "word_lengths")

    def optional(name: str, *sizes: int) -> Any:
        return _module_for(name).unpack(header[name], arrays, *sizes) if name in header else None

    counts = Counts(
        emissions=arrays.sparse("emission_counts", len(words), tag_count, 2),
        trigrams=arrays.sparse("trigram_counts", size, size, size),
        context=optional("context", tag_count),
    )
    settings = _settings(header["settings"])
    calibration = typed(header.get("calibration"), tuple[float, ...] | None, "calibration")
    require(calibration is None or len(calibration) == _CALIBRATION_WEIGHTS, "calibration")
    return Model(
        settings=settings,
        origin=_origin(header["origin"]),
        tags=tags,
        words=words,
        lexicon=arrays.sparse("lexicon", len(words) + len(PLACEHOLDERS), tag_count),
        transitions=_transitions(header, arrays, counts, settings),
        counts=counts,
        guesser=optional("guesser", tag_count),
        conventions=record(Conventions, header["conventions"]),
        lemmas=optional("lemmas"),
        clusters=optional("clusters"),
        window=optional("window", tag_count),
        gaussians=optional("gaussians", tag_count),
        tokenizer=optional("tokenizer"),
        calibration=calibration,
    )


def _transitions(header: Header, arrays: CheckedArrays, counts: Counts, settings: Settings) -> Transitions:
    size = counts.trigrams.shape[0]
    if "bigram" not in arrays.arrays:
        from hmmtag.hmm.smoothing import estimate_transitions, full_topology

        require(len(counts.trigrams.values), "trigram_counts")
        return estimate_transitions(counts.trigrams, settings, full_topology(size - 1), header["tags"])
    bigram = arrays.numbers("bigram", (size, size))
    return Transitions(
        bigram,
        base=arrays.numbers("base", (size, size)) if "base" in arrays.arrays else bigram,
        trigrams=arrays.sparse("trigrams", size, size, size),
        weights=arrays.sparse("trigram_weights", size, size, least=0),
        has_end=typed(header["has_end"], bool, "has_end"),
    )


def _settings(fields: Header) -> Settings:
    settings: Settings = record(Settings, fields)
    require(settings.order in (0, 1, 2) and settings.rare >= 0, "settings")
    require(settings.context in CONTEXTS and settings.smoothing in SMOOTHINGS, "settings")
    require(settings.unknown in UNKNOWNS, "settings")
    return settings


def _origin(fields: Header) -> Origin:
    # Format 1 did not record a dictionary, and assumed one for every method but these.
    had_dictionary = fields["method"] not in ("supervised", "self-training", "hand-written")
    origin: Origin = record(Origin, {"has_dictionary": had_dictionary, **fields})
    return origin


def _unpack_inner(part: str, header: Header, arrays: CheckedArrays, outer: Model) -> Model:
    from hmmtag.text.tags import category_of

    prefix = f"{part}."
    own_arrays = {name.removeprefix(prefix): array for name, array in arrays.arrays.items() if name.startswith(prefix)}
    inner = _unpack(header, CheckedArrays(own_arrays, arrays.is_trusted))
    require(part != "coarse" or set(map(category_of, outer.tags)) == set(inner.tags), part)
    return replace(inner, clusters=outer.clusters)
