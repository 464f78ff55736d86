"""Training a Gaussian model from tagged text."""

from hmmtag.errors import HmmtagError
from hmmtag.model.parameters import Model, Origin, Settings
from hmmtag.model.smoothing import full_topology
from hmmtag.training.corpus import NO_LABEL
from hmmtag.training.counting import count_corpus
from hmmtag.training.gaussian.assembly import gaussian_model
from hmmtag.training.gaussian.estimation import GaussianEstimator
from hmmtag.training.gaussian.observations import Observations


def train_gaussian(observations: Observations, covariance: str, settings: Settings, origin: Origin) -> Model:
    corpus = observations.corpus
    if (corpus.labels == NO_LABEL).any():
        raise HmmtagError(f"{corpus.source}: some tokens have no tag; a Gaussian model needs them all, or `train-em`")
    estimator = GaussianEstimator(observations, covariance, len(corpus.tags))
    counts = count_corpus(corpus, settings)
    gaussians = estimator.fit(counts.emissions.dense(0, 1))
    estimator.warn_of_floor(gaussians, corpus.tags, corpus.source)
    return gaussian_model(corpus, corpus.tags, gaussians, counts, full_topology(len(corpus.tags)), settings, origin)
