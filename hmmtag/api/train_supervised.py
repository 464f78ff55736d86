"""`train-supervised` as a Python function."""

import os
from collections.abc import Mapping, Sequence

from hmmtag.api.arguments import Path, Tagged, TagsByWord, dictionary_of, model_of, name_of, tagged_batches
from hmmtag.errors import UsageError
from hmmtag.formats.word_lists.clusters import ClusterList, read_clusters
from hmmtag.model.parameters import Origin
from hmmtag.python_values import path_of, wrong_type
from hmmtag.tagger import Tagger
from hmmtag.training import supervised
from hmmtag.training.options import TrainingOptions


def train_supervised(
    corpus: Tagged,
    *,
    init: "Tagger | Path | None" = None,
    order: int | None = None,
    context: str | None = None,
    smoothing: str | None = None,
    k: float | None = None,
    emission_k: float | None = None,
    lambdas: Sequence[float] | None = None,
    unknown: str | None = None,
    rare: int | None = None,
    dictionary: "Path | TagsByWord | None" = None,
    clusters: "Path | Mapping[str, str | int] | None" = None,
    textbook: bool = False,
    emissions: str | None = None,
    vectors: "Path | None" = None,
    covariance: str | None = None,
    seed: int = 0,
) -> Tagger:
    """Train on tagged sentences, or on the file that holds them. A tag may be `None`.

    With `init`, the corpus is added to that model.
    """
    options = TrainingOptions(
        order=order,
        context=context,
        smoothing=smoothing,
        k=k,
        emission_k=emission_k,
        lambdas=lambdas,
        unknown=unknown,
        rare=rare,
        textbook=textbook,
        emissions=emissions,
        vectors=None if vectors is None else path_of(vectors, "the vectors"),
        covariance=covariance,
        seed=seed,
    )
    plan = options.plan(dictionary is not None, clusters is not None, model_of(init))
    model, _ = supervised.train_on(
        tagged_batches(corpus, plan.initial),
        name_of(corpus),
        plan,
        Origin(),
        dictionary_of(dictionary),
        clusters_of(clusters),
    )
    return Tagger(model)


def clusters_of(source: "Path | Mapping[str, str | int] | None") -> ClusterList | None:
    if source is None:
        return None
    if isinstance(source, str | os.PathLike):
        return read_clusters(os.fspath(source))
    if not hasattr(source, "items") or not all(isinstance(word, str) for word in source):
        raise wrong_type("the clusters are the name of a file, or a mapping from words to their clusters", source)
    clusters = {word: str(cluster) for word, cluster in source.items()}
    if not clusters or not all(clusters) or not all(clusters.values()):
        raise UsageError("the clusters are empty, or have an empty entry; give each word its cluster")
    return ClusterList.of(clusters)
