"""Which method trains on untagged text, with which settings and for how long, where the user leaves that open."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base import limits
from hmmtag.base.errors import UsageError, counted
from hmmtag.hmm.tables import Origin, Settings
from hmmtag.storage.tagger_file import model_to_bytes
from hmmtag.training.em.baum_welch import EM_METHODS, BaumWelch, SelfTraining, shards_of
from hmmtag.training.em.contrastive import ContrastiveEstimation
from hmmtag.training.em.estimation import Estimator
from hmmtag.training.em.gibbs_sampling import GibbsSampler
from hmmtag.training.em.knowledge import Knowledge, left_to_right, without_counts
from hmmtag.training.em.starts import is_alphabet, with_clusters
from hmmtag.training.loop import Schedule, Trainer
from hmmtag.training.options import Choices, choose_settings
from hmmtag.training.workers import Workers

TOLERANCE = 1e-6
# From an uninformed start, EM lingers on a plateau before it climbs; the default tolerance waits this long.
PLATEAU_ITERATIONS = 20
# From an informed start, more iterations raise the likelihood and lower the accuracy.
FEW_ITERATIONS = {"soft": 4, "hard": 4, "bayes": 100, "contrastive": 15, "self-training": 2}
MANY_ITERATIONS = {"soft": 300, "hard": 300, "bayes": 500, "contrastive": 100}

FULL_NAMES = {"soft": "soft (Baum-Welch)", "hard": "hard (Viterbi re-estimation)", "bayes": "bayes (Gibbs sampling)"}
_TRAINERS: dict[str, Callable[[Estimator, Workers, int], Trainer[Any, Any, Model]]] = {
    "soft": BaumWelch,
    "hard": BaumWelch,
    "bayes": GibbsSampler,
    "contrastive": ContrastiveEstimation,
    "self-training": SelfTraining,
}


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
        if self.method in EM_METHODS and choices.smoothing == "none" and knowledge.initial_counts:
            self.knowledge = without_counts(knowledge)
        self.settings = self._settings()
        self.origin = origin._replace(
            method=self.method,
            induced=origin.induced or self.is_induced,
            has_dictionary=origin.has_dictionary or bool(knowledge.dictionary),
        )

    def schedule(self, accuracy: Callable[[Model], float] | None) -> Schedule[Model]:
        choices = self.choices
        iterations = choices.iterations or self._usual_iterations()
        # Only annealing depends on where it will stop.
        settled = choices._replace(method=self.method, iterations=iterations if self.method == "bayes" else None)
        tolerance = choices.tolerance
        if tolerance is None:
            tolerance = 0 if self.method == "bayes" else TOLERANCE
        runs_long = not choices.iterations and iterations == MANY_ITERATIONS.get(self.method)
        return Schedule(
            self._description(),
            partial(self._trainer, Estimator(self.knowledge, self.settings, self.origin, settled)),
            shards_of(self.knowledge.corpus),
            # How the work is shared out does not change its result.
            [settled._replace(jobs=None, scheduler=None, tolerance=None), self.settings, *self._identity()],
            iterations,
            tolerance,
            least_iterations=PLATEAU_ITERATIONS if choices.tolerance is None and not self.is_informed else 0,
            should_converge=runs_long and tolerance > 0,
            restarts=choices.restarts,
            accuracy=accuracy,
        )

    def _identity(self) -> list[object]:
        """The data that a resumed run must share."""
        corpus, tags, candidates, *_ = self.knowledge
        initial = self.knowledge.initial and model_to_bytes(self.knowledge.initial)
        return [corpus.words, corpus.tokens, corpus.bounds, tags, *candidates.axes, candidates.values, initial]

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
        is_em = self.method in EM_METHODS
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

    def _trainer(self, estimator: Estimator, workers: Workers, restart: int) -> Trainer[Any, Any, Model]:
        if self.is_informed and self.is_induced:
            seed = self.choices.seed
            generator = np.random.default_rng([seed, restart]) if restart or seed else None
            estimator = estimator._replace(knowledge=with_clusters(self.knowledge, generator))
        return _TRAINERS[self.method](estimator, workers, restart)
