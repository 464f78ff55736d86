"""Putting EM for Gaussian emissions together: the observations, a start, the method and the final model."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base import limits
from hmmtag.base.arrays import Bools, Floats, normalized
from hmmtag.base.errors import UsageError
from hmmtag.base.sparse import SparseArray
from hmmtag.hmm.smoothing import full_topology, transitions_allowed_by
from hmmtag.hmm.tables import Counts, Origin, Settings
from hmmtag.storage.tagger_file import model_to_bytes
from hmmtag.text.batch import Batch
from hmmtag.tokenizer.splitter import Splitter, WhiteSpaceSplitter
from hmmtag.training.corpus import Corpus
from hmmtag.training.em.baum_welch import transition_pseudo_count
from hmmtag.training.em.expectation import ExpectedCounts, shards_of
from hmmtag.training.em.knowledge import left_to_right, spread_over_positions
from hmmtag.training.em.recipes import Choices
from hmmtag.training.gaussian.baum_welch import GaussianBaumWelch, GaussianHmm, Starts
from hmmtag.training.gaussian.estimation import GaussianEstimator, Observations, gaussian_model, read_observations
from hmmtag.training.loop import Schedule
from hmmtag.training.options import GAUSSIAN_SETTINGS, GaussianChoices, choose_settings, refuse_with_gaussians
from hmmtag.training.workers import Workers

ITERATIONS = 300
TOLERANCE = 1e-6
# From a random start, EM may linger on a plateau before it climbs; the default tolerance waits this long.
PLATEAU_ITERATIONS = 20
# A word's count with a tag is only shown, so the model leaves out those below this share of the word.
LEAST_SHARE = 1e-4
_ESTIMATED = ("settings", "origin", "words", "lexicon", "transitions", "counts", "gaussians")


def gaussian_schedule(
    read_text: Callable[[Splitter], Iterable[Batch]],
    source: str,
    states: int | None,
    initial: Model | None,
    gaussian: GaussianChoices,
    choices: Choices,
    origin: Origin,
) -> tuple[Schedule[ExpectedCounts, Model], Corpus]:
    """One of `states` and `initial` is given. `read_text` cuts any raw text with the splitter that it is given."""
    tags = initial.tags if initial else [f"C{number}" for number in range(states or 0)]
    settings = _settings(choices, initial, len(tags))
    given = initial.gaussians if initial else None
    if initial and _reads_words(initial):
        splitter = initial.splitter()
    else:
        splitter = WhiteSpaceSplitter() if gaussian.vectors is None else Splitter()
    observations = read_observations(read_text(splitter), source, gaussian.vectors, given)
    recipe = _Recipe(observations, tags, gaussian.covariance, initial, choices, settings, origin)
    return recipe.schedule(), observations.corpus


def _reads_words(model: Model) -> bool:
    return bool(model.gaussians and model.gaussians.vectors)


def _settings(choices: Choices, initial: Model | None, tag_count: int) -> Settings:
    refuse_with_gaussians({"unknown": choices.unknown, "rare": choices.rare})
    if choices.method not in ("auto", "soft", "hard"):
        raise UsageError(f"--method {choices.method} does not apply to Gaussian emissions; give soft or hard")
    if choices.start == "uniform":
        raise UsageError("--start uniform does not apply to Gaussian emissions; give informed or random")
    defaults = initial.settings._replace(order=max(initial.settings.order, 1)) if initial else GAUSSIAN_SETTINGS
    settings = choose_settings(defaults, choices.order, smoothing=choices.smoothing, k=choices.k)
    if settings.order == 2 and tag_count > limits.TRIGRAM_TAGS:
        raise UsageError(f"{tag_count:,} tags are over the limit of {limits.TRIGRAM_TAGS} for trigrams; give --order 1")
    return settings


class _Recipe:
    def __init__(
        self,
        observations: Observations,
        tags: list[str],
        covariance: str,
        initial: Model | None,
        choices: Choices,
        settings: Settings,
        origin: Origin,
    ) -> None:
        self.observations = observations
        self.tags = tags
        self.initial = initial
        self.choices = choices
        self.settings = settings
        self.method = "hard" if choices.method == "hard" else "soft"
        self.origin = origin._replace(method=self.method, induced=origin.induced or not initial)
        self.estimator = GaussianEstimator(observations, covariance, len(tags))
        self.allowed = self._allowed_transitions()

    def schedule(self) -> Schedule[ExpectedCounts, Model]:
        choices = self.choices
        tolerance = TOLERANCE if choices.tolerance is None else choices.tolerance
        may_linger = choices.start == "random" and choices.tolerance is None
        return Schedule(
            self._description(),
            self._trainer,
            ExpectedCounts,
            shards_of(self.observations.corpus),
            self._identity(),
            choices.iterations or ITERATIONS,
            tolerance,
            least_iterations=PLATEAU_ITERATIONS if may_linger else 0,
            should_converge=tolerance > 0 and not choices.iterations,
            restarts=choices.restarts,
        )

    def _allowed_transitions(self) -> Bools:
        allowed = transitions_allowed_by(self.initial) if self.initial else full_topology(len(self.tags))
        return left_to_right(allowed) if self.choices.topology == "left-to-right" else allowed

    def _description(self) -> str:
        method = "hard (Viterbi re-estimation)" if self.method == "hard" else "soft (Baum-Welch)"
        start = "the model" if self.initial else "k-means"
        if self.choices.start == "random":
            start = "a random start"
        return f"{method} with {self.estimator.kind} covariance, from {start}"

    def _identity(self) -> list[object]:
        # Neither how the work is shared out nor where it stops changes an iteration.
        choices = self.choices._replace(method=self.method, jobs=None, scheduler=None, iterations=None, tolerance=None)
        corpus = self.observations.corpus
        data = [self.observations.points, corpus.tokens, corpus.bounds]
        initial = model_to_bytes(self.initial) if self.initial else None
        return [choices, self.settings, self.estimator.kind, self.tags, *data, initial]

    def _trainer(self, restart: int, workers: Workers) -> GaussianBaumWelch:
        pseudo_count = transition_pseudo_count(self.settings)
        return GaussianBaumWelch(
            self.observations,
            self.estimator,
            self.allowed,
            self._at_order(np.where(self.allowed, pseudo_count, 0.0)),
            self.method == "hard",
            workers,
            partial(self._starts, restart),
            self._model,
        )

    def _starts(self, restart: int) -> list[GaussianHmm]:
        generator = np.random.default_rng([self.choices.seed, restart])
        starts = Starts(self.observations, self.estimator, self.allowed, generator)
        if self.choices.start == "random":
            hmms = [starts.at_random()]
        elif self.initial:
            hmms = [starts.from_model(self.initial, self.settings.order, noisy=restart > 0)]
        elif self.choices.topology == "left-to-right":
            hmms = [starts.from_k_means_in_order(), starts.from_equal_segments()]
        else:
            hmms = [starts.from_k_means()]
        return [hmm._replace(transitions=self._at_order(hmm.transitions)) for hmm in hmms]

    def _at_order(self, transitions: Floats) -> Floats:
        """A first-order table also serves a second-order model."""
        shape = (len(self.allowed),) * (self.settings.order + 1)
        return np.ascontiguousarray(np.broadcast_to(transitions, shape))

    def _model(self, transitions: Floats, emissions: Floats) -> Model:
        """From expected counts: of transitions, and of [point, tag]."""
        corpus = self.observations.corpus
        gaussians = self.estimator.fit(emissions)
        self.estimator.warn_of_floor(gaussians, self.tags, corpus.source)

        shares = normalized(emissions)
        shares[shares < LEAST_SHARE] = 0
        seen = SparseArray.of_dense(normalized(shares) * emissions.sum(1, keepdims=True))
        # At order 1 the first of the three tags is summed over, so any will do there.
        size = len(self.allowed)
        trigrams = SparseArray.of_dense(transitions.reshape(-1, size, size))._replace(shape=(size, size, size))
        counts = Counts(spread_over_positions(seen, corpus), trigrams)

        model = gaussian_model(corpus, self.tags, gaussians, counts, self.allowed, self.settings, self.origin)
        if self.initial and _reads_words(self.initial):
            # What untagged text cannot teach, such as lemmas and tokenising, stays as the initial model has it.
            return replace(self.initial, **{name: getattr(model, name) for name in _ESTIMATED})
        return model
