"""Taggers to bytes and back. docs/model.md describes the file."""

from importlib import import_module
from types import ModuleType
from typing import Any

from hmmtag import limits
from hmmtag.model.parameters import CONTEXTS, SMOOTHINGS, UNKNOWNS, Counts, Model, Origin, Settings, Transitions
from hmmtag.model.spelling import PLACEHOLDERS
from hmmtag.storage import container
from hmmtag.storage.checks import CheckedArrays, checking, record, require, typed
from hmmtag.storage.packing import Arrays, Header, packed_sparse, packed_strings
from hmmtag.tokenizing.conventions import Conventions

# What the names of the coarse model's arrays begin with.
_COARSE = "coarse."


def model_to_bytes(model: Model) -> bytes:
    return container.pack("tagger", *_pack(model))


def model_from_bytes(data: bytes, source: str, with_lemmas: bool = True) -> Model:
    header, arrays = container.unpack(data, source, "tagger")
    if not with_lemmas:
        header.pop("lemmas", None)
    with checking(source):
        model = _unpack(header, CheckedArrays(arrays))
        if "coarse" in header:
            model = model._replace(coarse=_unpack_coarse(header["coarse"], arrays, model))
    return model


def _module_for(part: str) -> ModuleType:
    """Each optional part has a module of its name, with `pack` and `unpack`. A model without it need not import it."""
    return import_module(f"hmmtag.storage.{part}")


def _pack(model: Model) -> tuple[Header, Arrays]:
    transitions = model.transitions
    header: Header = {
        "settings": model.settings._asdict(),
        "origin": model.origin._asdict(),
        "conventions": model.conventions._asdict(),
        "tags": model.tags,
        "has_end": transitions.has_end,
    }
    arrays = packed_strings("words", "word_lengths", model.words)
    arrays |= packed_sparse("lexicon", model.lexicon)
    arrays["bigram"] = transitions.bigram
    if transitions.base is not transitions.bigram:
        arrays["base"] = transitions.base
    arrays |= packed_sparse("trigrams", transitions.trigrams)
    arrays |= packed_sparse("trigram_weights", transitions.weights)
    arrays |= packed_sparse("emission_counts", model.counts.emissions)
    arrays |= packed_sparse("trigram_counts", model.counts.trigrams)

    optional_parts = {
        "context": model.counts.context,
        "guesser": model.guesser,
        "lemmas": model.lemmas,
        "clusters": model.clusters,
        "window": model.window,
        "coarse": model.coarse,
        "gaussians": model.gaussians,
        "tokenizer": model.tokenizer,
    }
    for name, part in optional_parts.items():
        if part:
            pack: Any = _pack_coarse if name == "coarse" else _module_for(name).pack
            header[name], part_arrays = pack(part)
            arrays |= part_arrays
    return header, arrays


def _unpack(header: Header, arrays: CheckedArrays) -> Model:
    """All but the coarse model."""
    tags = list(typed(header["tags"], tuple[str, ...], "tags"))
    require(0 < len(set(tags)) == len(tags) <= limits.TAGS and all(tags), "tags")
    tag_count = len(tags)
    size = tag_count + 1
    words = arrays.strings("words", "word_lengths")

    def optional(name: str, *sizes: int) -> Any:
        return _module_for(name).unpack(header[name], arrays, *sizes) if name in header else None

    bigram = arrays.numbers("bigram", (size, size))
    transitions = Transitions(
        bigram,
        base=arrays.numbers("base", (size, size)) if "base" in arrays.arrays else bigram,
        trigrams=arrays.sparse("trigrams", size, size, size),
        weights=arrays.sparse("trigram_weights", size, size, least=0),
        has_end=typed(header["has_end"], bool, "has_end"),
    )
    counts = Counts(
        emissions=arrays.sparse("emission_counts", len(words), tag_count, 2),
        trigrams=arrays.sparse("trigram_counts", size, size, size),
        context=optional("context", tag_count),
    )
    return Model(
        _settings(header["settings"]),
        _origin(header["origin"]),
        tags,
        words,
        lexicon=arrays.sparse("lexicon", len(words) + len(PLACEHOLDERS), tag_count),
        transitions=transitions,
        counts=counts,
        guesser=optional("guesser", tag_count),
        conventions=record(Conventions, header["conventions"]),
        lemmas=optional("lemmas"),
        clusters=optional("clusters"),
        window=optional("window", tag_count),
        gaussians=optional("gaussians", tag_count),
        tokenizer=optional("tokenizer"),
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


def _pack_coarse(coarse: Model) -> tuple[Header, Arrays]:
    # The clusters are those of the model around it, which has stored them.
    header, arrays = _pack(coarse._replace(clusters=None))
    return header, {_COARSE + name: array for name, array in arrays.items()}


def _unpack_coarse(header: Header, arrays: Arrays, fine: Model) -> Model:
    from hmmtag.model.lemmas import category_of

    own_arrays = {name.removeprefix(_COARSE): array for name, array in arrays.items() if name.startswith(_COARSE)}
    coarse = _unpack(header, CheckedArrays(own_arrays))
    require(set(map(category_of, fine.tags)) == set(coarse.tags), "coarse")
    return coarse._replace(clusters=fine.clusters)
