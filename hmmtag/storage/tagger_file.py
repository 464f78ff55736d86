"""The schema of a tagger's file. fields.py says how to read it, and docs/how-it-works/model.md describes the file.

A part's module is imported where a plain `tag` may not need it.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from hmmtag.annotation.model import ListedTags, Model
from hmmtag.base import limits
from hmmtag.base._constants import CLUSTER_LEVELS, ENDING_COUNT, LONGEST_ENDING, MOST_GUESSED
from hmmtag.base.arrays import SparseArray
from hmmtag.hmm.context import ContextCounts
from hmmtag.hmm.guesser import GuesserWeights, Profiles
from hmmtag.hmm.spelling import PLACEHOLDERS, Clusters, ExternalLexicon
from hmmtag.hmm.tables import CONTEXTS, SMOOTHINGS, UNKNOWNS, Counts, Origin, Settings, Transitions
from hmmtag.hmm.vocabulary import GuessableTags, SpellingRules, WordSummary, summary_of
from hmmtag.storage import container
from hmmtag.storage.fields import Part, checking, written
from hmmtag.text.strings import SPACE
from hmmtag.text.tagsets import MOST_PARTS, category_of
from hmmtag.tokenizer import conventions
from hmmtag.tokenizer.conventions import WORD_BREAK, BinaryClassifier, Conventions, LearntTokenizer, TokenRewrite

if TYPE_CHECKING:
    from hmmtag.formats.word_lists.dictionary import Entries
    from hmmtag.hmm.gaussians import Gaussians, WordVectors
    from hmmtag.hmm.network import JointHead, Layer, NetworkWeights
    from hmmtag.hmm.window import WindowWeights
    from hmmtag.lemmas.lemmatizer import LemmaEntries, LemmaRules, OldLemmas, Ranking

_CALIBRATION_WEIGHTS = 6
_LARGEST_WEIGHT = 1e4
_LEAST_COUNT = 1e-6
_MOST_COUNT = 1 << 40
# Transitions grow with the square of the tags. Those of more joint tags are not stored, but estimated again.
_JOINT_TRANSITIONS_LIMIT = 600


def model_to_bytes(model: Model) -> bytes:
    return container.pack("tagger", *written(model, _model))


def model_from_bytes(data: container.Buffer, source: str, is_bundled: bool = False) -> Model:
    with container.unpacked(data, source, "tagger") as (header, arrays), checking(source):
        if container.is_old(data):
            from hmmtag.storage.old_formats import upgraded_tagger

            header, arrays = upgraded_tagger(header, arrays)
        return _model(Part(header, arrays, {}, source, is_trusted=is_bundled))


def _model(part: Part) -> Model:
    shared = {
        "clusters": part.optional("clusters", _clusters),
        "external_lexicon": part.optional("external_lexicon", _external_lexicon),
    }
    tags = _declare_hmm(part)
    coarse = part.optional("coarse", _inner_model, shared)
    part.require(not coarse or set(coarse.tags) == set(map(category_of, tags)), "coarse")
    network = part.optional("network", _network, len(tags))
    part.deferred("morphology", _morphology, shared, network)
    part.deferred("lemmas", _lemmas)
    part.optional("tokenizer", _tokenizer, shared["external_lexicon"])
    part.optional("listed_features", _entries)
    part.optional("dictionary", _entries)
    calibration = part.value("calibration", tuple[float, ...] | None)
    part.require(calibration is None or len(calibration) == _CALIBRATION_WEIGHTS, "calibration")
    return _with_summary(part, part.build(Model))


def _morphology(part: Part, shared: Mapping[str, object], network: "NetworkWeights | None") -> "Model | JointHead":
    if not network or not part.has("head"):
        return _inner_model(part, shared, transitions_limit=_JOINT_TRANSITIONS_LIMIT)
    from hmmtag.hmm.network import JointHead

    tags = part.value("tags", list[str])
    part.require(0 < len(set(tags)) == len(tags) <= limits.TAGS, "tags")
    part.require(len(part.part("head", _layer, len(network.first.biases)).biases) <= len(tags), "head")
    part.integers("settled_tags", len(part.hashes("settled_keys")), below=len(tags))
    return part.build(JointHead)


def _inner_model(part: Part, shared: Mapping[str, object], transitions_limit: int = limits.TAGS) -> Model:
    _declare_hmm(part, transitions_limit)
    return _with_summary(part, part.build(Model, **shared))


def _with_summary(part: Part, model: Model) -> Model:
    """Where a file has none, it is made when it is first needed."""
    if summary_of(model) if part.saved else part.has("summary"):
        vars(model)["summary"] = part.part("summary", _summary, model)
    return model


def _summary(part: Part, model: Model) -> WordSummary:
    part.value("rules", SpellingRules)
    characters = "".join(part.strings("characters").tolist())
    context = model.counts.context
    state_count = len(model.tags) + (1 + len(context.states.values) if context else 0)
    part.array("states", np.int32, len(model.lexicon.values), most=state_count - 1)
    part.optional("guessable", _guessable_tags, len(model.tags))
    part.require(part.optional("profiles", _profiles, len(model.words)) or not model.guesser, "profiles")
    return part.build(WordSummary, characters=characters)


def _guessable_tags(part: Part, tag_count: int) -> GuessableTags:
    for name in "of_letters", "of_capitalised", "of_mentions":
        part.require(part.array(name, bool, tag_count, most=1).any(), name)
    part.value("drops_hash_signs", bool)
    return part.build(GuessableTags)


def _profiles(part: Part, word_count: int) -> Profiles:
    count = len(part.hashes("folded"))
    part.integers("words", count, below=word_count)
    part.integers("next_case", count, least=-1, below=count)
    part.array("tags", np.int16, count + 1, 3, least=-1)
    return part.build(Profiles)


def _declare_hmm(part: Part, transitions_limit: int = limits.TAGS) -> list[str]:
    """The fields that a model and its inner models all have. It returns the tags."""
    settings = part.value("settings", Settings)
    part.require(settings.order in (0, 1, 2) and settings.rare >= 0, "settings")
    part.require(settings.context in CONTEXTS and settings.smoothing in SMOOTHINGS, "settings")
    part.require(settings.unknown in UNKNOWNS, "settings")
    part.value("origin", Origin)
    part.value("conventions", Conventions)
    tags: list[str] = part.value("tags", list[str])
    part.require(0 < len(set(tags)) == len(tags) <= limits.TAGS and all(tags), "tags")
    words = part.strings("words")
    part.sparse("lexicon", len(words) + len(PLACEHOLDERS), len(tags))
    counts = part.part("counts", _counts, len(words), len(tags))
    if part.has("transitions") and len(tags) <= transitions_limit:
        part.part("transitions", _transitions, len(tags) + 1)
    else:
        part.require(len(counts.trigrams.values), "counts.trigrams")
        part.derived("transitions", lambda: _estimated_transitions(counts, settings, tags))
    part.optional("guesser", _guesser, len(tags))
    part.optional("window", _window, len(tags))
    part.optional("gaussians", _gaussians, len(tags))
    part.optional("listed_tags", _listed_tags, len(words), len(tags))
    return tags


def _listed_tags(part: Part, word_count: int, tag_count: int) -> ListedTags:
    part.sparse("pairs", word_count, tag_count, least=1, most=1)
    part.integers("closed_words", None, below=word_count)
    return part.build(ListedTags)


def _entries(part: Part) -> "Entries":
    from hmmtag.formats.word_lists.dictionary import Entries

    counts = {len(part.strings(name, shortest=0)) for name in ("words", "tags", "lemmas")}
    part.require(len(counts) == 1 and 0 not in counts, "words")
    return part.build(Entries)


def _transitions(part: Part, size: int) -> Transitions:
    bigram = part.numbers("bigram", size, size)
    base = part.numbers("base", size, size) if part.has("base", unless=bigram) else bigram
    part.sparse("trigrams", size, size, size)
    part.sparse("weights", size, size, least=0)
    part.value("has_end", bool)
    return part.build(Transitions, base=base)


def _estimated_transitions(counts: Counts, settings: Settings, tags: list[str]) -> Transitions:
    from hmmtag.hmm.smoothing import estimate_transitions, full_topology

    return estimate_transitions(counts.trigrams, settings, full_topology(len(tags)), tags)


def _counts(part: Part, word_count: int, tag_count: int) -> Counts:
    part.sparse("emissions", word_count, tag_count, 2)
    part.sparse("trigrams", *[tag_count + 1] * 3)
    part.optional("context", _context, tag_count)
    return part.build(Counts)


def _context(part: Part, tag_count: int) -> ContextCounts:
    keys = part.hashes("keys")
    part.integers("placeholder_keys", len(PLACEHOLDERS), least=-1, below=len(keys))
    size = tag_count + 1
    state_count = size + len(part.sparse("states", tag_count, len(keys)).values)
    part.sparse("after", state_count, size, least=_LEAST_COUNT)
    part.sparse("contexts", state_count, size, size, least=_LEAST_COUNT)
    part.sparse("before", state_count, size, least=_LEAST_COUNT)
    part.sparse("pairs", state_count, state_count, least=_LEAST_COUNT)
    backoffs = part.value("backoffs", tuple[float, ...])
    part.require(len(backoffs) == 4 and min(backoffs) > _LEAST_COUNT, "backoffs")
    return part.build(ContextCounts)


def _guesser(part: Part, tag_count: int) -> GuesserWeights:
    features = part.hashes("features")
    part_count = part.sparse("parts", tag_count, None).shape[1]
    part.require(part_count <= MOST_PARTS, "parts")
    _sparse_weights(part, "weights", len(features), tag_count + part_count)
    endings = part.value("endings", tuple[str, ...])
    part.require(len(endings) <= ENDING_COUNT and all(len(ending) <= LONGEST_ENDING for ending in endings), "endings")
    part.require(1 <= part.value("most", int) <= MOST_GUESSED, "most")
    part.require(1e-30 < part.value("ratio", float) <= 1, "ratio")
    part.require(part.value("version", int) in (1, 2, 3), "version")
    return part.build(GuesserWeights)


def _clusters(part: Part) -> Clusters:
    fingerprints = part.array("fingerprints", np.uint32, None)
    part.require(len(fingerprints) and (fingerprints[1:] > fingerprints[:-1]).all(), "fingerprints")
    groups = part.integers("groups", None, CLUSTER_LEVELS, below=1 << 32)
    part.array("numbers", np.uint16, len(fingerprints), most=len(groups) - 1)
    return part.build(Clusters)


def _external_lexicon(part: Part) -> ExternalLexicon:
    def row_count(name: str, value_count: int) -> int:
        offsets = part.integers(name, None, below=value_count + 1)
        part.require(len(offsets) > 1 and (offsets[1:] >= offsets[:-1]).all(), name)
        return len(offsets) - 1

    label_set_count = row_count("feature_offsets", len(part.integers("features", None, below=_MOST_COUNT)))
    part.integers("category_sets", label_set_count, below=_MOST_COUNT)
    endings = part.strings("endings", shortest=0)
    part.require(not any(space in endings.data for space in b"\t\n\r"), "endings")
    lemma_count = len(part.integers("lemma_endings", None, below=len(endings)))
    for name in "lemma_labels", "lemma_categories", "lemma_cuts":
        part.integers(name, lemma_count, below=_MOST_COUNT)
    class_count = len(part.integers("label_sets", None, below=label_set_count))
    part.integers("lemma_sets", class_count, below=row_count("lemma_offsets", lemma_count))
    part.integers("costs", class_count, below=256)
    fingerprints = part.array("fingerprints", np.uint32, None, in_place=True)
    part.require(len(fingerprints) and (fingerprints[1:] > fingerprints[:-1]).all(), "fingerprints")
    part.array("classes", np.uint32, len(fingerprints), most=class_count - 1)
    return part.build(ExternalLexicon)


def _window(part: Part, tag_count: int) -> "WindowWeights":
    from hmmtag.hmm.window import WindowWeights

    part.require(len(part.array("weights", np.int8, None, least=-128)) > tag_count, "weights")
    part.require(0 < part.value("unit", float) <= 1, "unit")
    return part.build(WindowWeights)


def _network(part: Part, tag_count: int) -> "NetworkWeights":
    from hmmtag.hmm.network import REACH, NetworkWeights

    shape = len(part.hashes("features")), None
    dimensions = part.array("embeddings", np.int8, *shape, least=-128, in_place=True).shape[1]
    gate_count = len(part.part("before", _layer, dimensions).biases)
    part.require(gate_count % 2 == 0, "before")
    part.part("after", _layer, dimensions, gate_count)
    width = len(part.part("first", _layer, (2 * REACH + 1) * dimensions + gate_count).biases)
    for name in "second", "third":
        part.part(name, _layer, width, 2 * width)
    part.require(len(part.part("head", _layer, width).biases) <= tag_count, "head")
    return part.build(NetworkWeights)


def _layer(part: Part, input_count: int, output_count: int | None = None) -> "Layer":
    from hmmtag.hmm.network import Layer

    weights = part.array("weights", np.int16, output_count, input_count, least=-127, most=127)
    part.require(weights.size and input_count % 2 == 0, "weights")
    part.array("units", np.float32, len(weights), most=1)
    part.array("biases", np.float32, len(weights), least=-_LARGEST_WEIGHT, most=_LARGEST_WEIGHT)
    return part.build(Layer)


def _gaussians(part: Part, tag_count: int) -> "Gaussians":
    from hmmtag.hmm.gaussians import COVARIANCES, LARGEST_VARIANCE, LEAST_VARIANCE, Gaussians, is_covariance
    from hmmtag.text.numbers import LARGEST_VALUE

    kind = part.value("kind", str)
    part.require(kind in COVARIANCES, "kind")
    # Rounding may carry a mean a little past the largest of its points.
    largest = 2 * LARGEST_VALUE
    dimensions = part.numbers("means", tag_count, None, least=-largest, most=largest).shape[1]
    part.require(dimensions, "means")
    if kind == "diagonal":
        part.numbers("covariances", tag_count, dimensions, least=LEAST_VARIANCE, most=LARGEST_VARIANCE)
    else:
        shape = 1 if kind == "tied" else tag_count, dimensions, dimensions
        covariances = part.numbers("covariances", *shape, least=-LARGEST_VARIANCE, most=LARGEST_VARIANCE)
        part.require(all(map(is_covariance, covariances)), "covariances")
    part.optional("vectors", _word_vectors, dimensions, largest)
    return part.build(Gaussians)


def _word_vectors(part: Part, dimensions: int, largest: float) -> "WordVectors":
    from hmmtag.hmm.gaussians import WordVectors

    words = part.strings("words")
    part.require(len(words), "words")
    part.array("values", np.float32, len(words), dimensions, least=-largest, most=largest, in_place=True)
    part.numbers("unlisted", dimensions, least=-largest, most=largest)
    return part.build(WordVectors)


def _lemmas(part: Part) -> "LemmaRules | OldLemmas":
    from hmmtag.lemmas.lemmatizer import LemmaRules

    if part.has("vote_counts"):
        from hmmtag.storage.old_formats import voted_lemmas

        return voted_lemmas(part)
    categories = part.value("categories", list[str])
    part.require(len(set(categories)) == len(categories) <= limits.TAGS, "categories")
    part.value("has_dotless_i", bool)
    string_count = len(part.strings("strings", shortest=0))
    part.integers("folded", string_count, below=string_count)
    entries = part.part("entries", _lemma_entries, string_count, len(categories))
    part.part("ranking", _lemma_ranking, string_count, len(categories))
    part.sparse("rivals", len(entries.words), string_count)
    _hashed_weights(part, "context_weights")
    return part.build(LemmaRules)


def _lemma_entries(part: Part, string_count: int, category_count: int) -> "LemmaEntries":
    from hmmtag.lemmas.lemmatizer import LemmaEntries

    count = len(part.integers("words", None, below=string_count))
    part.integers("categories", count, below=category_count)
    part.integers("lemmas", count, below=string_count)
    part.integers("counts", count, below=_MOST_COUNT)
    return part.build(LemmaEntries)


def _lemma_ranking(part: Part, string_count: int, category_count: int) -> "Ranking":
    from hmmtag.lemmas.lemmatizer import CASE_COUNT, SHAPE_COUNT, Ranking, Rewrite

    rewrites = part.integers("rewrites", None, len(Rewrite._fields), below=string_count)
    part.require(len(rewrites), "rewrites")
    part.integers("rewrite_counts", len(rewrites), below=_MOST_COUNT)
    _hashed_weights(part, "weights")
    part.numbers("change_counts", category_count, SHAPE_COUNT, 2, most=_MOST_COUNT)
    part.numbers("case_counts", category_count, SHAPE_COUNT, CASE_COUNT, most=_MOST_COUNT)
    return part.build(Ranking)


def _tokenizer(part: Part, external_lexicon: ExternalLexicon | None) -> LearntTokenizer:
    string_count = len(part.strings("strings"))
    part.integers("usages", string_count, below=256)
    part.integers("categories", string_count, below=256)
    part.array("stays_whole", bool, string_count, most=1)
    exceptions = part.strings("exceptions").tolist()
    for name in "token_starts", "multiword_uses", "word_breaks", "sentence_ends":
        part.optional(name, _classifier)

    part.require(not part.optional("inner_spaces", _classifier) or external_lexicon, "inner_spaces")
    part.derived("external_lexicon", lambda: external_lexicon)

    rewrites = [TokenRewrite(*rewrite) for rewrite in part.value("rewrites", list[list[str]])]
    part.require(rewrites[:1] == [conventions.PLAIN_BREAK], "rewrites")
    rows = [row.split(WORD_BREAK) for row in part.strings("multiwords", listed=_multiword_rows).tolist()]
    words = [word for row in rows for word in row]
    # Words go into lines and cells of the output.
    letters = "".join([*words, *(rewrite.new.replace(WORD_BREAK, "") for rewrite in rewrites)])
    part.require(all(map(str.strip, words)) and not SPACE.search(letters.replace(" ", "")), "multiwords")
    multiwords = {row[0]: row[1:] for row in rows}
    return part.build(LearntTokenizer, exceptions=exceptions, rewrites=rewrites, multiwords=multiwords)


def _multiword_rows(multiwords: dict[str, list[str]]) -> list[str]:
    return [WORD_BREAK.join([token, *words]) for token, words in multiwords.items()]


def _classifier(part: Part) -> BinaryClassifier:
    part.hashes("contexts")
    [size] = _sparse_weights(part, "weights", None).shape
    part.require(size.bit_count() == 1 and 2 <= size <= 1 << conventions.MOST_WEIGHT_BITS, "weights")
    if part.has("width"):
        part.require(part.value("width", int) > 0, "width")
    return part.build(BinaryClassifier)


def _sparse_weights(part: Part, name: str, *shape: int | None) -> SparseArray:
    return part.sparse(name, *shape, least=-_LARGEST_WEIGHT, most=_LARGEST_WEIGHT)


def _hashed_weights(part: Part, name: str) -> None:
    """The last bits of a feature's hash are its place among these, so their number is a power of two."""
    weights = part.array(name, np.float32, None, least=-_LARGEST_WEIGHT, most=_LARGEST_WEIGHT)
    part.require(len(weights).bit_count() == 1, name)
