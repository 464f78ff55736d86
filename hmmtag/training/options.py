"""What the user chooses for training from tagged text, and the plan that follows from it."""

from collections.abc import Sequence
from typing import NamedTuple

from hmmtag.errors import UsageError, refuse_given
from hmmtag.formats.options import ReadOptions
from hmmtag.model.parameters import Model, Settings
from hmmtag.training.gaussian.choices import GAUSSIAN_SETTINGS, GaussianChoices, gaussian_choices, refuse_with_gaussians
from hmmtag.training.settings import TEXTBOOK, choose_settings, require_count


class Plan(NamedTuple):
    """The user's choices, checked and with the defaults filled in."""

    settings: Settings = Settings()
    # `None` for a model that emits words.
    gaussian: GaussianChoices | None = None
    seed: int = 0
    # The model that the corpus is added to.
    initial: Model | None = None

    def reading(self, options: ReadOptions) -> ReadOptions:
        """Options for reading every column that a corpus can teach."""
        options = options._replace(lemmas=True, morphology=True)
        return self.initial.reading(options) if self.initial else options


class TrainingOptions(NamedTuple):
    """The flags of `train-supervised` that shape the model. `None` leaves a choice to the defaults."""

    order: int | None = None
    context: str | None = None
    smoothing: str | None = None
    k: float | None = None
    emission_k: float | None = None
    lambdas: Sequence[float] | None = None
    unknown: str | None = None
    rare: int | None = None
    textbook: bool = False
    emissions: str | None = None
    vectors: str | None = None
    covariance: str | None = None
    seed: int = 0

    def plan(self, has_dictionary: bool = False, has_clusters: bool = False, initial: Model | None = None) -> Plan:
        require_count("seed", self.seed, 0)
        if initial:
            choices = self._asdict() | {"seed": None, "clusters": has_clusters}
            refuse_given("with --init, whose model has made that choice", **choices)
            if initial.is_hand_written or initial.gaussians:
                raise UsageError("--init takes a model of words that was trained, for it adds to the model's counts")
            return Plan(initial.settings, None, self.seed, initial)
        gaussian = gaussian_choices(self.emissions, self.vectors, self.covariance)
        defaults = TEXTBOOK if self.textbook else Settings()
        if gaussian:
            for_words = {name: getattr(self, name) for name in ("context", "unknown", "rare", "emission_k", "textbook")}
            refuse_with_gaussians(for_words | {"dictionary": has_dictionary, "clusters": has_clusters})
            defaults = GAUSSIAN_SETTINGS
        settings = choose_settings(
            defaults,
            order=self.order,
            context=self.context,
            smoothing=self.smoothing,
            unknown=self.unknown,
            rare=self.rare,
            k=self.k,
            lambdas=self.lambdas,
            emission_k=self.emission_k,
        )
        if has_clusters and settings.unknown != "guesser" and settings.context != "window":
            raise UsageError("--clusters applies only with --unknown guesser or --context window")
        return Plan(settings, gaussian, self.seed)
