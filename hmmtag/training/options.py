"""From what the user chooses for training to complete, consistent settings, and the plan that follows from them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from hmmtag.annotation.model import Model
from hmmtag.base import limits
from hmmtag.base.errors import UsageError, refuse_given, require_choice, require_count, require_range
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.word_lists.clusters import ClusterList, read_clusters, tabulate_clusters
from hmmtag.formats.word_lists.dictionary import Dictionary, read_dictionary
from hmmtag.formats.word_lists.lexicons import LexiconFiles
from hmmtag.hmm.gaussians import COVARIANCES
from hmmtag.hmm.spelling import Clusters
from hmmtag.hmm.tables import CONTEXTS, SMOOTHINGS, Settings
from hmmtag.storage.loading import load_model
from hmmtag.training.privacy import masked_if_corpus

DEFAULT_RARE = {"guesser": 10, "bikel": 5, "single": 1}
# The most that add-k smoothing may add to a count.
MOST_ADDED = 10**9
TEXTBOOK = Settings(order=1, context="none", smoothing="interpolation", unknown="bikel", rare=5)
EMISSIONS = ("categorical", "gaussian")
# The textbook's model. Only its transitions are smoothed.
GAUSSIAN_SETTINGS = Settings(order=1, context="none", unknown="single", rare=0)

METHODS = ("auto", "soft", "hard", "bayes", "contrastive")
STARTS = ("informed", "uniform", "random")
NEIGHBOURHOODS = ("trans1", "delortrans1")
TOPOLOGIES = ("full", "left-to-right")
# What may be known beside the text.
KNOWN = ("states", "dictionary", "init", "labelled", "translation")
# Those that go together.
COMBINED = ("dictionary", "init", "labelled")

_LEAST_VALUES = {"tolerance": 0, "l2": 0, "alpha": 1e-9, "beta": 1e-9}
_KNOWN_FOR_METHOD = {"bayes": ("dictionary", "translation", "states"), "contrastive": ("dictionary", "translation")}
_METHOD_OF_FLAG = {"alpha": "bayes", "beta": "bayes", "l2": "contrastive", "neighbourhood": "contrastive"}


def choose_settings(
    defaults: Settings,
    order: int | None = None,
    context: str | None = None,
    smoothing: str | None = None,
    unknown: str | None = None,
    rare: int | None = None,
    k: float | None = None,
    lambdas: Sequence[float] | None = None,
    emission_k: float | None = None,
) -> Settings:
    """`None` is a choice left to the defaults. A choice that would have no effect is an error."""
    require_choice("order", order, (0, 1, 2))
    require_choice("context", context, CONTEXTS)
    require_choice("smoothing", smoothing, SMOOTHINGS)
    require_choice("unknown", unknown, list(DEFAULT_RARE))
    require_count("rare", rare, 0)
    require_range("k", k, 0, MOST_ADDED)
    require_range("emission-k", emission_k, 0, MOST_ADDED)
    order = defaults.order if order is None else int(order)
    if order == 0 and context in ("words", "window"):
        raise UsageError(f"--context {context} needs --order 1 or 2")
    if rare is None:
        rare = defaults.rare if unknown in (None, defaults.unknown) else DEFAULT_RARE[unknown or ""]
    unknown = unknown or defaults.unknown
    if emission_k is not None and unknown == "guesser":
        raise UsageError("--emission-k applies only with --textbook, --unknown bikel or --unknown single")
    if emission_k is None and unknown != "guesser" and smoothing != "none":
        emission_k = defaults.emission_k
    smoothing = smoothing or defaults.smoothing

    if smoothing == "add-k":
        k = (defaults.k or 1.0) if k is None else float(k)
    elif k is not None:
        raise UsageError("--k applies only with --smoothing add-k")
    if lambdas is not None:
        if smoothing != "interpolation":
            raise UsageError("--lambdas applies only with --smoothing interpolation")
        if len(lambdas) != order + 1 or min(lambdas) < 0 or not math.isclose(sum(lambdas), 1, abs_tol=1e-5):
            raise UsageError(f"--lambdas needs {order + 1} weights at order {order}, unigram first, that sum to 1")
        lambdas = tuple(float(weight) / math.fsum(lambdas) for weight in lambdas)
    elif (smoothing, order) == (defaults.smoothing, defaults.order):
        lambdas = defaults.lambdas
    context = "none" if order == 0 else context or defaults.context
    emission_k = None if emission_k is None else float(emission_k)
    return Settings(order, context, smoothing, unknown, int(rare), k, lambdas, emission_k)


class GaussianChoices(NamedTuple):
    covariance: str
    # The path of a vector file.
    vectors: str | None


def gaussian_choices(
    emissions: str | None, vectors: str | None, covariance: str | None, initial: Model | None = None
) -> GaussianChoices | None:
    """`None` for a model that emits from tables. An `initial` model decides what the choices leave open."""
    require_choice("emissions", emissions, EMISSIONS)
    require_choice("covariance", covariance, COVARIANCES)
    given = initial.gaussians if initial else None
    if emissions != "gaussian" and vectors is None and not given:
        if covariance:
            raise UsageError("--covariance applies only with --emissions gaussian or --vectors")
        return None
    if emissions == "categorical":
        raise UsageError(f"--emissions categorical does not go with {'a Gaussian model' if given else '--vectors'}")
    if initial and not given:
        raise UsageError("Gaussian emissions can start only from --states, or from --init with a Gaussian model")
    usual = "diagonal" if vectors is None else "tied"
    return GaussianChoices(covariance or (given.kind if given else usual), vectors)


class Plan(NamedTuple):
    """The user's choices, checked and with the defaults filled in."""

    settings: Settings = Settings()
    # `None` for a model that emits words.
    gaussian: GaussianChoices | None = None
    seed: int = 0
    # The model that the corpus is added to.
    initial: Model | None = None
    dictionary: Dictionary | None = None
    clusters: Clusters | None = None
    lexicons: LexiconFiles | None = None

    def reading(self, options: ReadOptions) -> ReadOptions:
        """Options for reading every column that a corpus can teach."""
        options = options._replace(lemmas=True, morphology=True)
        return self.initial.reading(options) if self.initial else options


class TrainingOptions(NamedTuple):
    """The flags of `train-supervised` that shape the model. `None` leaves a choice to the defaults."""

    # These three are the names of files, or what such files hold.
    init: str | Model | None = None
    dictionary: str | Dictionary | None = None
    clusters: str | ClusterList | None = None
    lexicon: Sequence[str] = ()
    lexicon_columns: Sequence[str] = ()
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

    def plan(self, reading: ReadOptions) -> Plan:
        """Checks the choices, and then reads the lists of words. `reading` is how the corpus is read."""
        require_count("seed", self.seed, 0)
        plan = self._plan_for_adding() if self.init is not None else self._new_plan()
        dictionary, clusters = self.dictionary, self.clusters
        if isinstance(dictionary, str):
            prepared = masked_if_corpus if plan.settings.unknown == "guesser" else iter
            dictionary, _ = read_dictionary(dictionary, plan.reading(reading).for_another_file(), prepared)
        if isinstance(clusters, str):
            clusters = read_clusters(clusters, reading.encoding)
        if plan.lexicons:
            plan = plan._replace(lexicons=plan.lexicons._replace(encoding=reading.encoding))
        return plan._replace(dictionary=dictionary, clusters=tabulate_clusters(clusters) if clusters else None)

    def _plan_for_adding(self) -> Plan:
        others = self._replace(init=None, dictionary=None)._asdict() | {"seed": None}
        others.update(lexicon=bool(self.lexicon), lexicon_columns=bool(self.lexicon_columns))
        refuse_given("with --init, whose model has made that choice", **others)
        initial = self.init if isinstance(self.init, Model) else load_model(self.init)
        if initial.is_hand_written or initial.gaussians:
            raise UsageError("--init takes a model of words that was trained, for it adds to the model's counts")
        return Plan(initial.settings, None, self.seed, initial)

    def _new_plan(self) -> Plan:
        lexicons = LexiconFiles.of(self.lexicon, self.lexicon_columns)
        gaussian = gaussian_choices(self.emissions, self.vectors, self.covariance)
        defaults = TEXTBOOK if self.textbook else Settings()
        if gaussian:
            for_words = ("context", "unknown", "rare", "emission_k", "textbook", "dictionary", "clusters")
            refuse_given("to Gaussian emissions", **{name: getattr(self, name) for name in for_words}, lexicon=lexicons)
            defaults = GAUSSIAN_SETTINGS
        settings = choose_settings(defaults, **{name: getattr(self, name) for name in Settings._fields})
        if self.clusters and settings.unknown != "guesser" and settings.context != "window":
            raise UsageError("--clusters applies only with --unknown guesser or --context window")
        return Plan(settings, gaussian, self.seed, lexicons=lexicons)


class Choices(NamedTuple):
    """The flags of `train-em` that steer training. `None` leaves a choice to the method."""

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
