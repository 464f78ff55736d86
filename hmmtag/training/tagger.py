"""Training the tagger itself from a corpus in which every token has a label."""

import numpy as np

from hmmtag.formats.word_lists.dictionary import Dictionary
from hmmtag.model.clusters import Clusters
from hmmtag.model.parameters import Model, Origin, Settings
from hmmtag.model.tags import category_of
from hmmtag.training.corpus import Corpus, numbers_in
from hmmtag.training.counting import count_corpus
from hmmtag.training.estimator import dictionary_pairs, estimate
from hmmtag.training.window_weights import train_window


def train(
    corpus: Corpus,
    settings: Settings,
    origin: Origin,
    dictionary: Dictionary | None = None,
    seed: int = 0,
    clusters: Clusters | None = None,
) -> Model:
    pairs = None
    if dictionary:
        corpus = corpus.with_words(dictionary).with_tags(set().union(*dictionary.values()))
        pairs = dictionary_pairs(dictionary, corpus.words, corpus.tags)
        origin = origin._replace(has_dictionary=True)
    counts = count_corpus(corpus, settings, clusters=clusters)
    model = estimate(
        corpus.words, corpus.tags, counts, settings, origin, seed=seed, dictionary=pairs, clusters=clusters
    )
    if settings.context == "window":
        window = train_window(corpus, clusters, seed)
        model = model._replace(window=window)
    if _needs_coarse_model(model):
        coarse_corpus, coarse_dictionary = without_features(corpus, dictionary)
        coarse = train(coarse_corpus, settings, Origin(column="upos"), coarse_dictionary, seed, clusters)
        model = model._replace(coarse=coarse)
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
