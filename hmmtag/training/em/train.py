"""Training from untagged text, from the inputs to the model. `hmmtag train-em` and `train_em` both come here."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from hmmtag.annotation.model import Model, origin_of
from hmmtag.annotation.morphology import lack_of_tag
from hmmtag.base.errors import HmmtagError, UsageError, refuse_given
from hmmtag.evaluation.metrics import dev_accuracy
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches
from hmmtag.formats.word_lists.dictionary import Dictionary, read_dictionary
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
from hmmtag.training.em.estimation import Estimator
from hmmtag.training.em.knowledge import from_dictionary, from_model, from_states
from hmmtag.training.em.recipes import Recipe
from hmmtag.training.em.starts import fillable_classes
from hmmtag.training.options import Choices, TrainingOptions, gaussian_choices
from hmmtag.training.privacy import masked_batches, masked_if_corpus

SOURCE_MODEL = "en"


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
        from hmmtag.training.em.gaussian import GaussianRecipe, gaussian_estimator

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
