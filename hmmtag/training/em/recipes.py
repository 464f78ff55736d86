"""The choices that steer training on untagged text, and putting a start, a method and the estimator together."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base import limits
from hmmtag.base.errors import UsageError, counted, require_choice, require_count, require_range
from hmmtag.hmm.tables import Origin, Settings
from hmmtag.storage.tagger_file import model_to_bytes
from hmmtag.training.corpus import Corpus
from hmmtag.training.em import contrastive, gibbs_sampling
from hmmtag.training.em.baum_welch import BaumWelch, SelfTraining, Tagging, prior_for
from hmmtag.training.em.contrastive import NEIGHBOURHOODS
from hmmtag.training.em.estimation import Estimator
from hmmtag.training.em.expectation import PlainHmm, shards_of
from hmmtag.training.em.knowledge import Knowledge, left_to_right, without_counts
from hmmtag.training.em.starts import STARTS, informed_start, is_alphabet, uninformed_start, with_clusters
from hmmtag.training.loop import Schedule, Trainer
from hmmtag.training.options import choose_settings
from hmmtag.training.workers import ExpectedCounts, Workers

METHODS = ("auto", "soft", "hard", "bayes", "contrastive")
TOPOLOGIES = ("full", "left-to-right")
# What may be known beside the text.
KNOWN = ("states", "dictionary", "init", "labelled", "translation")
# Those that go together.
COMBINED = ("dictionary", "init", "labelled")

_LEAST_VALUES = {"tolerance": 0, "l2": 0, "alpha": 1e-9, "beta": 1e-9}
_KNOWN_FOR_METHOD = {"bayes": ("dictionary", "translation", "states"), "contrastive": ("dictionary", "translation")}
_METHOD_OF_FLAG = {"alpha": "bayes", "beta": "bayes", "l2": "contrastive", "neighbourhood": "contrastive"}

TOLERANCE = 1e-6
# From an uninformed start, EM lingers on a plateau before it climbs; the default tolerance waits this long.
PLATEAU_ITERATIONS = 20
# From an informed start, more iterations raise the likelihood and lower the accuracy.
FEW_ITERATIONS = {"soft": 4, "hard": 4, "bayes": 100, "contrastive": 15, "self-training": 2}
MANY_ITERATIONS = {"soft": 300, "hard": 300, "bayes": 500, "contrastive": 100}
# The rounds of Baum-Welch that improve an informed start for Gibbs sampling and contrastive estimation.
WARM_UP_ITERATIONS = 3
# In Gibbs sampling, an informed start's idea of a word counts as this many sightings plus this share of the real ones.
SAMPLING_PSEUDO_COUNT = 3.0
SAMPLING_SHARE = 0.2
INFORMED_ALPHA = 0.1
UNINFORMED_ALPHA = 0.003
# The temperature falls geometrically to this, so that the last sample is close to a mode.
LAST_TEMPERATURE = 0.08

_EM_METHODS = ("soft", "hard")
FULL_NAMES = {"soft": "soft (Baum-Welch)", "hard": "hard (Viterbi re-estimation)", "bayes": "bayes (Gibbs sampling)"}
_STATE_TYPES: dict[str, Any] = {
    "soft": ExpectedCounts,
    "hard": ExpectedCounts,
    "bayes": gibbs_sampling.Sample,
    "contrastive": contrastive.Search,
    "self-training": Tagging,
}


class Choices(NamedTuple):
    """`None` leaves a choice to the method."""

    method: str = "auto"
    start: str = "informed"
    topology: str = "full"
    order: int | None = None
    smoothing: str | None = None
    k: float | None = None
    unknown: str | None = None
    rare: int | None = None
    iterations: int | None = None
    tolerance: float | None = None
    restarts: int = 1
    alpha: float | None = None
    beta: float | None = None
    l2: float | None = None
    neighbourhood: str | None = None
    scheduler: str | None = None
    seed: int = 0
    jobs: int | None = None
    textbook: bool = False

    def check(self, inputs: Mapping[str, Any]) -> None:
        """`inputs` has the value, or `None`, of each thing in `KNOWN`."""
        known = [name for name in KNOWN if inputs.get(name) is not None]
        if not known or (len(known) > 1 and not set(known) <= set(COMBINED)):
            flags = "--states, or --translation, or any of --labelled, --dictionary and --init"
            raise UsageError(f"say what is known with {flags}")
        if self.textbook and (self.method not in ("auto", "soft") or self.smoothing not in (None, "none")):
            raise UsageError("--textbook means --method soft --smoothing none, so it goes with no other")
        require_count("states", inputs["states"], 1, limits.TAGS)
        self._check_values()
        self._check_method(known[-1])

    def spelled_out(self) -> "Choices":
        return self._replace(method="soft", smoothing="none", textbook=False) if self.textbook else self

    def _check_values(self) -> None:
        require_choice("method", self.method, METHODS)
        require_choice("start", self.start, STARTS)
        require_choice("topology", self.topology, TOPOLOGIES)
        require_choice("order", self.order, (1, 2))
        require_choice("neighbourhood", self.neighbourhood, NEIGHBOURHOODS)
        require_count("iterations", self.iterations, 1)
        require_count("restarts", self.restarts, 1)
        require_count("seed", self.seed, 0)
        for name, least in _LEAST_VALUES.items():
            require_range(name, getattr(self, name), least, 10**9)

    def _check_method(self, known: str) -> None:
        for name, method in _METHOD_OF_FLAG.items():
            if getattr(self, name) is not None and self.method != method:
                raise UsageError(f"--{name} applies only with --method {method}")
        if self.method not in _KNOWN_FOR_METHOD:
            return
        needs = _KNOWN_FOR_METHOD[self.method]
        if known not in needs:
            flags = " or ".join(f"--{name}" for name in needs)
            raise UsageError(f"--method {self.method} needs {flags}")
        if self.scheduler:
            raise UsageError(f"--scheduler does not apply to --method {self.method}")
        if self.topology != "full":
            raise UsageError(f"--topology does not apply to --method {self.method}")
        if self.method == "bayes" and self.tolerance:
            raise UsageError("--tolerance does not apply to --method bayes, which runs all its --iterations")


def schedule_of(
    choices: Choices,
    description: str,
    make_trainer: Callable[[int, Workers], Trainer[Any, Any, Model]],
    corpus: Corpus,
    initial: Model | None,
    known: Iterable[object],
    usual_iterations: int,
) -> Schedule[Model]:
    """For words or for Gaussians, once the method is chosen. `known` is whatever else a resumed run must share."""
    iterations = choices.iterations or usual_iterations
    tolerance = choices.tolerance
    if tolerance is None:
        tolerance = 0 if choices.method == "bayes" else TOLERANCE
    runs_long = not choices.iterations and iterations == MANY_ITERATIONS.get(choices.method)
    may_linger = choices.tolerance is None and choices.start != "informed"

    # How the work is shared out does not change its result, and only annealing depends on where it will stop.
    sweeps = iterations if choices.method == "bayes" else None
    telling = choices._replace(jobs=None, scheduler=None, iterations=sweeps, tolerance=None)
    identity = [telling, corpus.words, corpus.tokens, corpus.bounds, initial and model_to_bytes(initial), *known]
    return Schedule(
        description,
        make_trainer,
        _STATE_TYPES[choices.method],
        shards_of(corpus),
        identity,
        iterations,
        tolerance,
        least_iterations=PLATEAU_ITERATIONS if may_linger else 0,
        should_converge=runs_long and tolerance > 0,
        restarts=choices.restarts,
    )


class Recipe:
    """Settles what the choices leave open, and makes the trainers."""

    def __init__(self, knowledge: Knowledge, choices: Choices, origin: Origin) -> None:
        if choices.topology == "left-to-right":
            knowledge = knowledge._replace(allowed=left_to_right(knowledge.allowed))
        self.knowledge = knowledge
        self.choices = choices
        self.is_informed = choices.start == "informed"
        self.is_induced = knowledge.is_induced
        self.method = self._best_method() if choices.method == "auto" else choices.method
        if self.method in _EM_METHODS and choices.smoothing == "none" and knowledge.initial_counts:
            self.knowledge = without_counts(knowledge)
        self.settings = self._settings()
        self.origin = origin._replace(
            method=self.method,
            induced=origin.induced or self.is_induced,
            has_dictionary=origin.has_dictionary or bool(knowledge.dictionary),
        )

    def schedule(self) -> Schedule[Model]:
        corpus, tags, candidates, *_ = knowledge = self.knowledge
        choices = self.choices._replace(method=self.method)
        known = [self.settings, tags, *candidates.axes, candidates.values]
        iterations = self._usual_iterations()
        return schedule_of(choices, self._description(), self._trainer, corpus, knowledge.initial, known, iterations)

    def _best_method(self) -> str:
        knowledge = self.knowledge
        if not self.is_informed or self.choices.topology != "full":
            return "soft"
        if knowledge.initial_counts:
            # Self-training has nothing random to restart, and no E-step for a cluster.
            return "soft" if self.choices.restarts > 1 or self.choices.scheduler else "self-training"
        if knowledge.initial:
            return "soft"
        can_sample = len(knowledge.tags) <= limits.SAMPLING_TAGS and not self.choices.tolerance
        return "bayes" if knowledge.dictionary and can_sample else "soft"

    def _usual_iterations(self) -> int:
        choices = self.choices
        knowledge = self.knowledge
        if self.method == "self-training":
            return FEW_ITERATIONS[self.method]
        is_hand_written = knowledge.initial and knowledge.initial.is_hand_written
        if not self.is_informed or choices.tolerance or is_hand_written or choices.topology != "full":
            return MANY_ITERATIONS[self.method]
        if self.is_induced and self.method != "bayes":
            # Clusters of real words are better than what EM makes of them; clusters of a few symbols are not.
            has_words = not is_alphabet(knowledge.corpus, len(knowledge.tags))
            trusts_clusters = choices.method == "auto" and has_words
            return 1 if trusts_clusters else MANY_ITERATIONS[self.method]
        return FEW_ITERATIONS[self.method]

    def _settings(self) -> Settings:
        choices = self.choices
        initial = self.knowledge.initial
        tag_count = len(self.knowledge.tags)
        is_em = self.method in _EM_METHODS
        limit = limits.SAMPLING_TAGS if self.method == "bayes" else limits.TRIGRAM_TAGS
        trigrams_fit = tag_count <= limit or self.method == "self-training"
        if initial:
            order = 2 if initial.settings.order == 2 and trigrams_fit else 1
            defaults = initial.settings._replace(order=order)
        elif is_em:
            defaults = Settings(order=1, context="none")
        else:
            defaults = Settings(order=2, context="words" if choices.method == "auto" else "none")
        if choices.smoothing == "none":
            defaults = defaults._replace(rare=0)  # so that the model is the very one that was fitted
        settings = choose_settings(
            defaults, choices.order, None, choices.smoothing, choices.unknown, choices.rare, choices.k
        )
        if not trigrams_fit and (settings.order == 2 or not is_em):
            problem = f"{tag_count:,} tags are over this method's limit of {limit} for trigrams"
            raise UsageError(f"{problem}; give --method soft --order 1")
        return settings

    def _description(self) -> str:
        knowledge = self.knowledge
        if not self.is_informed:
            start = f"a {self.choices.start} start"
        elif self.is_induced:
            start = "word clusters"
        else:
            start = "the model" if knowledge.initial else "the dictionary"
        if knowledge.initial:
            new_words = len(knowledge.corpus.words) - len(knowledge.initial.words)
            if new_words:
                start += f" and {counted(new_words, 'word')} new to it"
        description = f"{FULL_NAMES.get(self.method, self.method)} from {start}"
        return f"auto chose {description}" if self.choices.method == "auto" else description

    def _trainer(self, restart: int, workers: Workers) -> Trainer[Any, Any, Model]:
        choices = self.choices
        knowledge = self.knowledge
        generator = np.random.default_rng([choices.seed, restart])
        if self.is_informed and self.is_induced:
            knowledge = with_clusters(knowledge, generator if restart or choices.seed else None)
        estimator = Estimator(knowledge, self.settings, self.origin, choices.seed)
        if self.method == "self-training":
            return SelfTraining(estimator, estimator.initial_model(), choices.jobs)

        order = self.settings.order if self.method in _EM_METHODS else 1
        if self.is_informed:
            make_start = partial(informed_start, knowledge, order, generator if restart else None)
        else:
            is_noisy = self.is_induced or restart > 0
            make_start = partial(uninformed_start, knowledge, choices.start, generator, is_noisy)
        prior = prior_for(knowledge, self.settings, order, self.is_informed)
        baum_welch = BaumWelch(estimator, workers, make_start, prior, hard=self.method == "hard")
        if self.method in _EM_METHODS:
            return baum_welch

        informed_hmm = _warmed_up(baum_welch) if self.is_informed else None
        if self.method == "bayes":
            return self._gibbs_sampler(estimator, informed_hmm, generator, restart)
        return self._contrastive_estimation(estimator, informed_hmm, generator, restart)

    def _gibbs_sampler(
        self, estimator: Estimator, informed_hmm: PlainHmm | None, generator: np.random.Generator, restart: int
    ) -> gibbs_sampling.GibbsSampler:
        choices = self.choices
        knowledge = estimator.knowledge
        candidates = knowledge.candidates
        if informed_hmm:
            labels = informed_hmm.best_tags(shards_of(knowledge.corpus), choices.jobs)
            first = gibbs_sampling.sample_of_labels(knowledge, labels)
        else:
            first = gibbs_sampling.random_sample(knowledge, generator)
        if informed_hmm and choices.beta is None:
            sightings = SAMPLING_PSEUDO_COUNT + SAMPLING_SHARE * knowledge.corpus.frequencies()
            betas = sightings[candidates.axes[0]] * candidates.values
        else:
            beta = choices.beta or (0.01 if self.is_induced else 1.0)
            betas = np.full(len(candidates.values), beta, np.float64)
        alpha = choices.alpha or (INFORMED_ALPHA if informed_hmm else UNINFORMED_ALPHA)
        sweeps = choices.iterations or self._usual_iterations()
        temperatures = np.geomspace(1 if informed_hmm else 2, LAST_TEMPERATURE, sweeps)
        return gibbs_sampling.GibbsSampler(estimator, first, alpha, betas, temperatures, [choices.seed, restart])

    def _contrastive_estimation(
        self, estimator: Estimator, informed_hmm: PlainHmm | None, generator: np.random.Generator, restart: int
    ) -> contrastive.ContrastiveEstimation:
        choices = self.choices
        l2 = contrastive.L2_WEIGHT if choices.l2 is None else choices.l2
        deletions = choices.neighbourhood == "delortrans1"
        model = contrastive.LogLinearModel(estimator.knowledge, informed_hmm, l2, deletions, choices.jobs)
        if choices.start == "random" or restart > 0:
            weights = generator.normal(0, 0.1, model.dimension)
        else:
            weights = np.zeros(model.dimension, np.float64)
        return contrastive.ContrastiveEstimation(estimator, model, weights, shards_of(estimator.knowledge.corpus))


def _warmed_up(baum_welch: BaumWelch) -> PlainHmm:
    hmm = baum_welch.start()
    for iteration in range(1, WARM_UP_ITERATIONS + 1):
        counts, _ = baum_welch.e_step(hmm, iteration)
        hmm = baum_welch.m_step(counts)
    return hmm
