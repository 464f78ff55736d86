"""Filling the gaps of a partly labelled corpus: train on what is there, tag the rest under constraints, and repeat."""

from dataclasses import replace

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base.sparse import SparseArray
from hmmtag.formats.word_lists.dictionary import Dictionary
from hmmtag.hmm.candidates import Constraints
from hmmtag.hmm.decoder import Decoder
from hmmtag.hmm.spelling import Clusters
from hmmtag.hmm.tables import Counts, Origin, Settings
from hmmtag.training.corpus import NO_LABEL, Corpus, numbers_in
from hmmtag.training.counting import windows
from hmmtag.training.estimator import dictionary_pairs, model_of_counts, with_emissions


def completed(
    corpus: Corpus, seed: int, dictionary: Dictionary | None = None, clusters: Clusters | None = None
) -> Corpus:
    """The corpus with a label for every token."""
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
