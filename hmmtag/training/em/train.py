"""Training from untagged text, from the inputs to the model. `hmmtag train-em` and `train_em` both come here."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hmmtag.annotation.model import Model, origin_of
from hmmtag.annotation.morphology import lack_of_tag
from hmmtag.base import limits
from hmmtag.base.errors import HmmtagError, UsageError, counted, refuse_given
from hmmtag.evaluation.metrics import dev_accuracy
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches
from hmmtag.formats.word_lists.dictionary import Dictionary, read_dictionary
from hmmtag.hmm.tables import Origin, Settings
from hmmtag.storage.loading import load_model
from hmmtag.storage.tagger_file import model_from_bytes, model_to_bytes
from hmmtag.text.batch import Batch
from hmmtag.text.encodings import display_name
from hmmtag.text.lists import Lines
from hmmtag.text.numbers import parse_numbers
from hmmtag.text.strings import Strings
from hmmtag.tokenizer.collector import with_whole_entries
from hmmtag.tokenizer.rules import learn_conventions
from hmmtag.tokenizer.splitter import Splitter
from hmmtag.training import loop, supervised
from hmmtag.training.calibration import calibration_after, calibration_on
from hmmtag.training.corpus import Corpus, read_corpus
from hmmtag.training.em.baum_welch import EM_METHODS, BaumWelch, SelfTraining, shards_of
from hmmtag.training.em.contrastive import ContrastiveEstimation
from hmmtag.training.em.estimation import Estimator
from hmmtag.training.em.gaussian import GaussianBaumWelch, gaussian_estimator
from hmmtag.training.em.gibbs_sampling import GibbsSampler
from hmmtag.training.em.knowledge import Knowledge, from_dictionary, from_model, from_states, left_to_right
from hmmtag.training.em.starts import fillable_classes, is_alphabet, with_clusters
from hmmtag.training.gaussian import GaussianEstimator
from hmmtag.training.loop import Schedule, Trainer
from hmmtag.training.options import GAUSSIAN_SETTINGS, Choices, TrainingOptions, choose_settings, gaussian_choices
from hmmtag.training.privacy import masked_batches, masked_if_corpus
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
            self.knowledge = knowledge.without_counts()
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


SOURCE_MODEL = "en"


class GaussianRecipe(Recipe):
    def __init__(self, gaussians: GaussianEstimator, knowledge: Knowledge, choices: Choices, origin: Origin) -> None:
        super().__init__(knowledge, choices, origin)
        self.gaussians = gaussians

    def _identity(self) -> list[object]:
        return [*super()._identity(), self.gaussians.kind, self.gaussians.points]

    def _usual_iterations(self) -> int:
        return MANY_ITERATIONS[self.method]

    def _settings(self) -> Settings:
        choices, initial, tag_count = self.choices, self.knowledge.initial, len(self.knowledge.tags)
        defaults = initial.settings._replace(order=max(initial.settings.order, 1)) if initial else GAUSSIAN_SETTINGS
        settings = choose_settings(defaults, choices.order, smoothing=choices.smoothing, k=choices.k)
        if settings.order == 2 and tag_count > limits.TRIGRAM_TAGS:
            problem = f"{tag_count:,} tags are over the limit of {limits.TRIGRAM_TAGS} for trigrams"
            raise UsageError(f"{problem}; give --order 1")
        return settings

    def _description(self) -> str:
        start = "a random start" if not self.is_informed else "k-means" if self.is_induced else "the model"
        return f"{FULL_NAMES[self.method]} with {self.gaussians.kind} covariance, from {start}"

    def _trainer(self, estimator: Estimator, workers: Workers, restart: int) -> BaumWelch:
        return GaussianBaumWelch(self.gaussians, estimator, workers, restart)


class Text(NamedTuple):
    """The untagged text."""

    # For messages.
    name: str
    # `alignment.projection.project` on its lines, which gives them cut into words, and the tags that a translation
    # suggests for those. `None` if it lies in several files.
    project: Callable[[Lines, Model, ReadOptions, int | None], tuple[list[Batch], Dictionary]] | None
    # Reads it, cutting any raw text with this splitter.
    read: Callable[[Splitter], Iterable[Batch]]


class Inputs(NamedTuple):
    """What the flags of the same names give beside the text. A string names a file."""

    states: int | None = None
    dictionary: str | Dictionary | None = None
    init: str | Model | None = None
    labelled: str | Iterable[Batch] | None = None
    translation: Lines | None = None
    source_model: str | Model | None = None
    dev: str | Iterable[Batch] | None = None
    emissions: str | None = None
    vectors: str | None = None
    covariance: str | None = None


def train(
    text: Text, inputs: Inputs, choices: Choices, options: ReadOptions, runtime: loop.Runtime
) -> tuple[Model, Corpus]:
    """`options` are the text's; the tagged files share its columns and encoding."""
    choices.check(inputs._asdict())
    _check(text, inputs)
    choices = choices.spelled_out()
    tagged_options = options.for_another_file()
    origin = origin_of(options)
    initial = None if inputs.init is None else _model(inputs.init)
    has_guesser = (choices.unknown or (initial.settings.unknown if initial else "guesser")) == "guesser"
    dictionary, column = inputs.dictionary, None
    if isinstance(dictionary, str):
        reading = initial.reading(tagged_options) if initial else tagged_options
        dictionary, column = read_dictionary(dictionary, reading, masked_if_corpus if has_guesser else iter)
    if inputs.labelled is not None:
        # The model that `train-supervised` would make.
        plan = TrainingOptions(initial, dictionary, seed=choices.seed).plan(tagged_options)
        name = display_name(inputs.labelled) if isinstance(inputs.labelled, str) else "<input>"
        initial, _ = supervised.train_on(_batches(inputs.labelled, plan.reading(tagged_options)), name, plan, origin)
    elif initial and dictionary:
        initial = initial.with_splitter(with_whole_entries(initial.splitter(), _checked(dictionary, initial)))
    if initial:
        origin = initial.origin._replace(column=options.column or initial.origin.column)
    source_model = None if inputs.translation is None else _model(inputs.source_model or SOURCE_MODEL)

    accuracy = None
    dev: list[Batch] = []
    if inputs.dev is not None:
        # Read first, so that a fault in it shows before the long work.
        known_model = initial or source_model
        dev_options = known_model.reading(tagged_options) if known_model else tagged_options
        dev = list(_batches(inputs.dev, dev_options))
        accuracy = partial(dev_accuracy, gold=dev, tagset=options.tagset, jobs=choices.jobs)

    gaussian = gaussian_choices(inputs.emissions, inputs.vectors, inputs.covariance, initial)
    if gaussian:
        refuse_given("to Gaussian emissions", unknown=choices.unknown, rare=choices.rare)
        if choices.method in ("bayes", "contrastive"):
            raise UsageError(f"--method {choices.method} does not apply to Gaussian emissions; give soft or hard")
        if choices.start == "uniform":
            raise UsageError("--start uniform does not apply to Gaussian emissions; give informed or random")
        estimator, knowledge = gaussian_estimator(text.read, text.name, gaussian, initial or inputs.states or 0)
        schedule = GaussianRecipe(estimator, knowledge, choices, origin).schedule(accuracy)
        return _trained(schedule, runtime), knowledge.corpus

    def corpus_of(batches: Iterable[Batch]) -> Corpus:
        return read_corpus(masked_batches(batches) if has_guesser else batches, text.name)

    if initial:
        corpus = corpus_of(text.read(initial.splitter()))
        # Labels have met the dictionary already, and may rightly give a word more tags than it lists.
        knowledge = from_model(corpus, initial, None if inputs.labelled else dictionary)
    elif dictionary:
        origin = origin._replace(column=column or origin.column)
        knowledge = from_dictionary(corpus_of(text.read(_splitter_for(dictionary))), dictionary, choices.seed)
    elif inputs.translation is not None and source_model and text.project:
        origin = source_model.origin._replace(word_column=None)
        batches, projected = text.project(inputs.translation, source_model, options._replace(column=None), choices.jobs)
        corpus = corpus_of(batches)
        entries = {word: projected[word] for word in corpus.words if word in projected}
        knowledge = from_dictionary(corpus, entries, choices.seed)
    else:
        assert inputs.states
        corpus = corpus_of(text.read(Splitter()))
        if inputs.emissions is None:
            _refuse_measurements(corpus)
        states = fillable_classes(corpus, inputs.states) if choices.start == "informed" else inputs.states
        knowledge = from_states(corpus, states)
    recipe = Recipe(knowledge, choices, origin)
    if runtime.resume and recipe.method == "self-training":
        # With --scheduler, auto chose Baum-Welch. If that is the run that stopped, it goes on without its cluster.
        baum_welch = Recipe(knowledge, choices._replace(method="soft"), origin)
        recipe = baum_welch if loop.can_resume(baum_welch.schedule(accuracy), runtime) else recipe
    model = _trained(recipe.schedule(accuracy), runtime)
    if dictionary and not initial:
        model = model.with_splitter(with_whole_entries(model.splitter(), dictionary))
    if dev and not model.origin.induced and not options.tagset:
        model = replace(model, calibration=calibration_on(model, read_corpus(dev, "--dev")))
    elif initial and initial.calibration:
        first = Estimator(knowledge, initial.settings, origin, choices).initial_model()
        model = replace(model, calibration=calibration_after(first, model, knowledge.corpus))
    return model, knowledge.corpus


def _check(text: Text, inputs: Inputs) -> None:
    if inputs.emissions == "gaussian" or inputs.vectors is not None:
        of_words = {name: getattr(inputs, name) for name in ("dictionary", "labelled", "translation")}
        refuse_given("to Gaussian emissions", **of_words)
    if inputs.translation is None and inputs.source_model is not None:
        raise UsageError("--source-model applies only with --translation")
    if inputs.translation is not None and text.project is None:
        raise UsageError("--translation goes with one TEXT, whose lines it translates; join the files first")


def _refuse_measurements(corpus: Corpus) -> None:
    """As words, numbers that seldom recur would give states that mean nothing. Whole numbers may well be symbols."""
    decimals = sum("." in word and parse_numbers(word.split(",")) is not None for word in corpus.words)
    if 2 * decimals > len(corpus.words):
        advice = "give --emissions gaussian, or --emissions categorical to take them as words"
        raise HmmtagError(f"{corpus.source}: the tokens are mostly decimal numbers; {advice}")


def _trained(plan: loop.Schedule[Model], runtime: loop.Runtime) -> Model:
    # A file keeps some numbers less exactly, and a model should tag alike before and after it is saved.
    return model_from_bytes(model_to_bytes(loop.train(plan, runtime)), "the trained model")


def _checked(dictionary: Dictionary, model: Model) -> Dictionary:
    """Untagged text cannot teach a model a new tag."""
    known = set(model.tags)
    for word, tags in dictionary.items():
        if not tags <= known:
            raise HmmtagError(f"the dictionary, at {word!r}: {lack_of_tag(min(tags - known), model.tags)}")
    return dictionary


def _splitter_for(dictionary: Dictionary) -> Splitter:
    """Cuts raw text into words like the dictionary's, each of which counts as if it had been seen twice."""
    conventions = learn_conventions(dict.fromkeys(dictionary, 2))
    return Splitter(conventions, Strings.of(list(dictionary)))


def _model(model: str | Model) -> Model:
    return load_model(model) if isinstance(model, str) else model


def _batches(corpus: str | Iterable[Batch], options: ReadOptions) -> Iterable[Batch]:
    return read_batches([corpus], options) if isinstance(corpus, str) else corpus
