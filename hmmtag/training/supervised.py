"""Training from tagged text. The command and the Python function both come here."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from hmmtag.formats.word_lists.clusters import ClusterList
from hmmtag.formats.word_lists.dictionary import Dictionary, warn_of_new_tags
from hmmtag.model.clusters import Clusters
from hmmtag.model.lemmas import category_of
from hmmtag.model.parameters import Model, Origin, Settings
from hmmtag.text.batch import Batch
from hmmtag.training.clusters import tabulate_clusters
from hmmtag.training.corpus import Corpus, numbers_in, read_corpus
from hmmtag.training.counting import count_corpus
from hmmtag.training.estimator import dictionary_pairs, estimate
from hmmtag.training.lemmas import LemmaCounter
from hmmtag.training.options import Plan
from hmmtag.training.privacy import IsPrivate, masked, without_private_words
from hmmtag.training.tokenizer.collector import TextCollector
from hmmtag.training.window_weights import train_window


def train_on(
    batches: Iterable[Batch],
    source: str,
    plan: Plan,
    origin: Origin,
    dictionary: Dictionary | None = None,
    clusters: ClusterList | None = None,
    is_private: IsPrivate | None = None,
) -> tuple[Model, Corpus]:
    """Read the batches once, and learn all that they can teach. `origin` says how they were asked for.

    No part of a model of words keeps a string that `is_private`.
    """
    lemmas = LemmaCounter(is_private)
    lemmas.add_dictionary(dictionary)
    text = TextCollector()
    # The text of CoNLL-U is cut into its FORM column, and numbers are cut at white space.
    observes_forms = origin.word_column in (None, 2, "form", "FORM")
    observes_numbers = plan.gaussian and not plan.gaussian.vectors
    learns_tokenizer = observes_forms and not observes_numbers
    batches = _shown_to(batches, [lemmas.add, text.add] if learns_tokenizer else [lemmas.add])
    if plan.gaussian:
        from hmmtag.training.gaussian.observations import read_observations
        from hmmtag.training.gaussian.supervised import train_gaussian

        observations = read_observations(batches, source, plan.gaussian.vectors)
        corpus = observations.corpus
        model = train_gaussian(observations, plan.gaussian.covariance, plan.settings, _as_read(origin, corpus))
    else:
        corpus = read_corpus(batches, source)
        if dictionary:
            warn_of_new_tags(dictionary, corpus.tags)
        table = tabulate_clusters(clusters, is_private) if clusters else None
        model = train(corpus, plan.settings, _as_read(origin, corpus), dictionary, plan.seed, table, is_private)
    return model._replace(lemmas=lemmas.rules(), tokenizer=text.learn(model.conventions, is_private)), corpus


def _shown_to(batches: Iterable[Batch], learners: list[Callable[[Batch], None]]) -> Iterator[Batch]:
    for batch in batches:
        for learn_from in learners:
            learn_from(batch)
        yield batch


def _as_read(origin: Origin, corpus: Corpus) -> Origin:
    return origin._replace(column=corpus.column or origin.column)


def train(
    corpus: Corpus,
    settings: Settings,
    origin: Origin,
    dictionary: Dictionary | None = None,
    seed: int = 0,
    clusters: Clusters | None = None,
    is_private: IsPrivate | None = None,
) -> Model:
    """The tagger alone."""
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
        window = train_window(masked(corpus, is_private) if is_private else corpus, clusters, seed)
        model = model._replace(window=window)
    if _needs_coarse_model(model):
        coarse_corpus, coarse_dictionary = _without_features(corpus, dictionary)
        coarse = train(coarse_corpus, settings, Origin(column="upos"), coarse_dictionary, seed, clusters, is_private)
        model = model._replace(coarse=coarse)
    return without_private_words(model, is_private) if is_private else model


def _needs_coarse_model(model: Model) -> bool:
    """Features spread the evidence for a part of speech thin. A model with no word context stays the textbook's."""
    has_features = any("|" in tag for tag in model.tags) and all(map(category_of, model.tags))
    return has_features and model.conllu_column() == "upos+feats" and model.settings.context != "none"


def _without_features(corpus: Corpus, dictionary: Dictionary | None) -> tuple[Corpus, Dictionary | None]:
    categories = [category_of(tag) for tag in corpus.tags]
    tags = sorted(set(categories))
    labels = numbers_in(tags, categories).astype(np.int16)[corpus.labels]
    if dictionary:
        dictionary = {word: set(map(category_of, listed)) for word, listed in dictionary.items()}
    return corpus.labelled(tags, labels), dictionary
