"""`train-supervised` as a Python function."""

import os
from collections.abc import Iterable, Mapping, Sequence

from hmmtag.api.arguments import Path, Tagged, dictionary_of, name_of, tagged_batches
from hmmtag.errors import UsageError
from hmmtag.formats.word_lists.clusters import ClusterList, read_clusters
from hmmtag.model.parameters import Origin
from hmmtag.tagger import Tagger
from hmmtag.training import supervised
from hmmtag.training.options import TrainingOptions


def train_supervised(
    corpus: Tagged,
    *,
    order: int | None = None,
    context: str | None = None,
    smoothing: str | None = None,
    k: float | None = None,
    emission_k: float | None = None,
    lambdas: Sequence[float] | None = None,
    unknown: str | None = None,
    rare: int | None = None,
    dictionary: "Path | Mapping[str, Iterable[str]] | None" = None,
    clusters: "Path | Mapping[str, str | int] | None" = None,
    textbook: bool = False,
    emissions: str | None = None,
    vectors: "Path | None" = None,
    covariance: str | None = None,
    seed: int = 0,
) -> Tagger:
    """Train on tagged sentences, or on the file that holds them."""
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
        vectors=None if vectors is None else os.fspath(vectors),
        covariance=covariance,
        seed=seed,
    )
    plan = options.plan(dictionary is not None, clusters is not None)
    model, _ = supervised.train_on(
        tagged_batches(corpus), name_of(corpus), plan, Origin(), dictionary_of(dictionary), _clusters_of(clusters)
    )
    return Tagger(model)


def _clusters_of(source: "Path | Mapping[str, str | int] | None") -> ClusterList | None:
    if source is None:
        return None
    if isinstance(source, str | os.PathLike):
        return read_clusters(os.fspath(source))
    clusters = {word: str(cluster) for word, cluster in source.items()}
    if not clusters or not all(clusters) or not all(clusters.values()):
        raise UsageError("the clusters are empty, or have an empty entry; give each word its cluster")
    return ClusterList.of(clusters)
