"""Training the tagger itself and the hybrid's window classifier, after filling any gaps in the corpus's labels."""

from dataclasses import replace

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Ints, SparseArray
from hmmtag.base.epochs import Epochs
from hmmtag.formats.word_lists.dictionary import Dictionary
from hmmtag.hmm import window
from hmmtag.hmm._rescoring import Features
from hmmtag.hmm.candidates import Constraints
from hmmtag.hmm.decoder import Decoder
from hmmtag.hmm.spelling import Clusters, ExternalLexicon
from hmmtag.hmm.tables import Counts, Origin, Settings
from hmmtag.hmm.window import TagSets, WindowWeights
from hmmtag.text.strings import Strings
from hmmtag.text.tagsets import category_of
from hmmtag.training.corpus import NO_LABEL, Corpus, numbers_in
from hmmtag.training.estimator import count_corpus, dictionary_pairs, model_of_counts, windows, with_emissions

# The parts of the corpus, each of which sees the words' tags as the others give them.
FOLDS = 10
EPOCHS = Epochs(steps=6_000_000, fewest=3, most=6, rate=0.12, rate_falls=True)
START_SQUARES = 0.1
# The size of the table of weights.
SLOTS_PER_TOKEN = 60
LEAST_SLOTS = 1 << 14
MOST_SLOTS = 3_400_000
# A classifier that learnt from few tokens is too sure of itself. From this many, its logits count for half.
HALF_WEIGHT_TOKENS = 20_000


def train_window(corpus: Corpus, clusters: Clusters | None, seed: int, initial: Model | None = None) -> WindowWeights:
    """It goes on from the weights of an `initial` model, which has the same words and tags as the corpus."""
    tag_count = len(corpus.tags)
    attributes, rows = _held_out_attributes(corpus, clusters, initial)
    token_count = len(rows)
    weights = np.zeros(min(max(SLOTS_PER_TOKEN * token_count, LEAST_SLOTS), MOST_SLOTS) + tag_count, np.float32)
    if initial and initial.window:
        earlier_tokens = int(initial.counts.emissions.values.sum())
        token_count += earlier_tokens
        weights = initial.window.weights * np.float32(initial.window.unit / _trust_in(earlier_tokens))
    slot_count = len(weights) - tag_count
    windows = window.windows_of(attributes, rows, corpus.bounds)
    features = Features(attributes, windows, window.templates(clusters is not None), slot_count)

    squares = np.full(len(weights), START_SQUARES if not initial else 10 * START_SQUARES, np.float32)
    labels = corpus.labels.astype(np.int16)
    for order, rate in EPOCHS.over(len(rows), seed):
        features.descend(labels, order, weights, squares, tag_count, rate)

    # A byte for each weight is what the file keeps.
    step = max(float(np.abs(weights).max()), 1e-3) / np.iinfo(np.int8).max
    return WindowWeights(np.rint(weights / step).astype(np.int8), _trust_in(token_count) * step)


def _trust_in(token_count: int) -> float:
    return token_count / (token_count + HALF_WEIGHT_TOKENS)


def _held_out_attributes(corpus: Corpus, clusters: Clusters | None, initial: Model | None) -> tuple[np.ndarray, Ints]:
    """A table of attributes, and each token's row of it.

    A word's tags are those that the other parts of the corpus give it. Otherwise the classifier would learn that the
    right tag is always among them, and would never meet an unknown word.
    """
    by_word = window.spelling_attributes(Strings.of(corpus.words), clusters)
    shape = len(corpus.words), len(corpus.tags)
    folds = list(zip(np.array_split(corpus.tokens, FOLDS), np.array_split(corpus.labels, FOLDS)))
    counts = [SparseArray.of(shape, fold) for fold in folds]
    total = counts[0].plus(*counts[1:])
    if initial:
        total = total.plus(initial.counts.emissions.over(0, 1))

    tables = [window.reserved_rows()]
    rows = []
    for (tokens, _), own_counts in zip(folds, counts):
        words, numbers = np.unique(tokens, return_inverse=True)
        table = by_word[words]
        TagSets(by_word, total.plus(own_counts.times(-1))).fill_in(table, words)
        rows.append(sum(map(len, tables)) + numbers)
        tables.append(table)
    return np.concatenate(tables), np.concatenate(rows)


def train(
    corpus: Corpus,
    settings: Settings,
    origin: Origin,
    dictionary: Dictionary | None = None,
    seed: int = 0,
    clusters: Clusters | None = None,
    external_lexicon: ExternalLexicon | None = None,
) -> Model:
    pairs = None
    if dictionary:
        corpus = corpus.with_words(dictionary).with_tags(set().union(*dictionary.values()))
        pairs = dictionary_pairs(dictionary, corpus.words, corpus.tags)
        origin = origin._replace(has_dictionary=True)
    counts = count_corpus(corpus, settings, clusters=clusters)
    model = replace(
        model_of_counts(corpus, counts, settings, origin), clusters=clusters, external_lexicon=external_lexicon
    )
    model = with_emissions(model, seed, pairs)
    if settings.context == "window":
        model = replace(model, window=train_window(corpus, clusters, seed))
    if _needs_coarse_model(model):
        coarse_corpus, coarse_dictionary = without_features(corpus, dictionary)
        coarse = train(
            coarse_corpus, settings, Origin(column="upos"), coarse_dictionary, seed, clusters, external_lexicon
        )
        model = replace(model, coarse=coarse)
    return model


def _needs_coarse_model(model: Model) -> bool:
    """Features spread the evidence for a part of speech thin. A model with no word context stays the textbook's."""
    has_features = any("|" in tag for tag in model.tags) and all(map(category_of, model.tags))
    return has_features and model.conllu_column() == "upos+feats" and model.settings.context != "none"


def without_features(corpus: Corpus, dictionary: Dictionary | None) -> tuple[Corpus, Dictionary | None]:
    categories = [category_of(tag) for tag in corpus.tags]
    tags = sorted(set(categories))
    labels = numbers_in(tags, categories).astype(np.int16)[corpus.labels]
    if dictionary:
        dictionary = {word: set(map(category_of, listed)) for word, listed in dictionary.items()}
    return corpus.labelled(tags, labels), dictionary


def completed(
    corpus: Corpus, seed: int, dictionary: Dictionary | None = None, clusters: Clusters | None = None
) -> Corpus:
    """The corpus with a label for every token: train on what is there, tag the rest under constraints, and repeat."""
    if not (corpus.labels == NO_LABEL).any():
        return corpus
    whole = filled_by(_model_of_labelled(corpus, None, seed, dictionary, clusters), corpus)
    return filled_by(_model_of_labelled(corpus, whole, seed, dictionary, clusters), corpus)


def filled_by(model: Model, corpus: Corpus) -> Corpus:
    """The model tags the tokens that have no label, beside those that have. Its tags join the corpus's."""
    if not (corpus.labels == NO_LABEL).any():
        return corpus
    decoder = Decoder(model)
    found = []
    for batch, labels in corpus.over_tags(model.tags).batches():
        constraints = Constraints.to_tags(labels.astype(np.int64), len(model.tags))
        found.append(decoder.best_path(batch, constraints=constraints).tags)
    guesses = np.concatenate(found)
    is_gap = corpus.labels == NO_LABEL
    corpus = corpus.with_tags(model.tags[tag] for tag in set(guesses[is_gap].tolist()))
    labels = np.where(is_gap, numbers_in(corpus.tags, model.tags)[guesses], corpus.labels)
    return corpus.labelled(corpus.tags, labels.astype(np.int16))


def _model_of_labelled(
    corpus: Corpus, whole: Corpus | None, seed: int, dictionary: Dictionary | None, clusters: Clusters | None
) -> Model:
    """Words are learnt from the real labels alone, since a guess that was counted would only confirm itself.

    The order of tags is learnt from the `whole` corpus, or before there is one from neighbours that both have labels.
    """
    pairs = None
    if dictionary:
        corpus = corpus.with_words(dictionary).with_tags(set().union(*dictionary.values()))
        pairs = dictionary_pairs(dictionary, corpus.words, corpus.tags)
    size = len(corpus.tags) + 1
    is_labelled = corpus.labels != NO_LABEL
    cells = [column[is_labelled] for column in (corpus.tokens, corpus.labels, corpus.is_first())]
    emissions = SparseArray.of((len(corpus.words), size - 1, 2), cells)

    labels = whole.over_tags(corpus.tags).labels if whole else corpus.labels
    earlier, last, this = windows(labels, corpus.bounds, size - 1)
    is_known = (last != NO_LABEL) & (this != NO_LABEL)
    # At order 1 the estimator sums over the earlier tag, so any will do for a gap there.
    trigrams = SparseArray.of((size, size, size), [earlier.clip(0)[is_known], last[is_known], this[is_known]])
    settings = Settings(order=2 if whole else 1, context="none")
    model = model_of_counts(corpus, Counts(emissions, trigrams), settings, Origin())
    return with_emissions(replace(model, clusters=clusters), seed, pairs)
