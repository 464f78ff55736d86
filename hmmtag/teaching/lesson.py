"""`teach`, from a treebank and text to a model. The command and the Python function both come here."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Bools, Ints
from hmmtag.base.errors import HmmtagError, UsageError, refuse_given, require_choice, require_count, warn
from hmmtag.formats.options import ReadOptions
from hmmtag.hmm.tables import Origin
from hmmtag.teaching.labelling import Labelled, Labeller, Treebank
from hmmtag.teaching.progress import Progress
from hmmtag.text.batch import Batch
from hmmtag.training.calibration import calibration_on, held_out
from hmmtag.training.corpus import NO_LABEL, Corpus, read_corpus
from hmmtag.training.morphology import train_morphology
from hmmtag.training.options import Plan
from hmmtag.training.privacy import masked_batches
from hmmtag.training.supervised import train_on
from hmmtag.training.tagger import completed, train

DEFAULT_TEACHER = "FacebookAI/xlm-roberta-base"
CONTEXTS = ("network", "words")
# People labelled the treebank, so it counts this many times.
TREEBANK_WEIGHT = 3


class TeachingOptions(NamedTuple):
    teacher: str | None = None
    context: str = "network"
    seed: int = 0
    jobs: int | None = None
    quiet: bool = False

    def check(self, has_text: bool, has_labelled: bool) -> None:
        """Find, before any work, what is amiss with the options or the installation."""
        require_choice("context", self.context, CONTEXTS)
        require_count("seed", self.seed, 0, 2**63)
        require_count("jobs", self.jobs, 1)
        if has_text == has_labelled:
            raise UsageError("give either --text, for the teacher to label, or --labelled, which has labels already")
        if has_labelled:
            refuse_given("with --labelled, which needs no teacher", teacher=self.teacher)
        needed = ["torch", "transformers"] if has_text else ["torch"] if self.context == "network" else []
        if missing := [name for name in needed if not find_spec(name)]:
            advice = "install hmmtag's extra for it: in its source folder, run pip install '.[teacher]'"
            raise HmmtagError(f"teach needs {' and '.join(missing)}; {advice}")
        if needed and self.jobs:
            import torch

            torch.set_num_threads(self.jobs)


class Text(NamedTuple):
    """What the student learns from beside the treebank."""

    source: str
    # It is given the options for reading that suit the treebank's model.
    read: Callable[[ReadOptions], Iterable[Batch]]
    # Where the teacher keeps its work, or `None` for text that has labels already.
    folder: Path | None = None


class Report(NamedTuple):
    """The accuracies on the held-out words. Each model was trained without them."""

    held_out_tokens: int
    teacher_accuracy: float | None
    treebank_accuracy: float
    student_accuracy: float

    def __str__(self) -> str:
        scores = zip(("teacher", "treebank alone", "student"), self[1:])
        listed = ", ".join(f"{name} {accuracy:.2%}" for name, accuracy in scores if accuracy is not None)
        return f"tags right on {self.held_out_tokens:,} held-out words: {listed}"


def teach(
    batches: Iterable[Batch],
    source: str,
    origin: Origin,
    text: Text,
    options: TeachingOptions,
    plan: Plan,
    prune: Callable[[Model], Model] = lambda model: model,
) -> tuple[Model, Corpus, Report]:
    """The better of the student and the treebank's own model, and the text that it learnt from."""
    batches = list(batches)
    own, _ = train_on(batches, source, plan, origin)
    treebank = Treebank(batches, source, own)
    labelled, teacher_accuracy = _labelled(text, treebank, options)

    # Both are first trained without the held-out sentences, which judge them and calibrate the student.
    gold = treebank.held_out.corpus
    alone = _hmm_of(treebank.rest.corpus, own, options.seed)
    lesson, is_gold, is_held_out = _weighted(treebank, labelled)
    trial = prune(_hmm_of(lesson.take(np.flatnonzero(~is_held_out)).corpus, own, options.seed))
    if options.context == "network":
        from hmmtag.teaching.network_training import train_networks

        networks = train_networks(lesson, is_gold, is_held_out, trial, options.seed, Progress(options.quiet))
        trial = replace(trial, network=next(networks)[0])
    alone_accuracy, student_accuracy = (treebank.accuracy_of(_tags_of(gold, model)) for model in (alone, trial))
    report = Report(int((gold.labels != NO_LABEL).sum()), teacher_accuracy, alone_accuracy, student_accuracy)
    if student_accuracy < alone_accuracy:
        problem = "the student is worse than a model of the corpus alone, so the result is that model"
        warn(f"{source}: {problem}; try more text, text that is more like the corpus, or another teacher")
        return own, treebank.whole.corpus, report

    student = _hmm_of(lesson.corpus, own, options.seed)
    if trial.network:
        network, joint_head = next(networks)
        student = replace(prune(student), network=network, morphology=joint_head)
    else:
        joint = lesson.joint and train_morphology(lesson.joint, student, options.seed)
        student = prune(replace(student, morphology=joint))
    # Only the treebank records lemmas, and how its text was written.
    student = replace(student.with_splitter(own.splitter()), calibration=calibration_on(trial, gold), lemmas=own.lemmas)
    return student, treebank.whole.followed_by(labelled).corpus, report


def _labelled(text: Text, treebank: Treebank, options: TeachingOptions) -> tuple[Labelled, float | None]:
    """The text in the treebank's tags, and the teacher's accuracy if there is one."""
    model = treebank.model
    if text.folder is None:
        return treebank.read_labelled(text.read(model.reading(ReadOptions(morphology=True))), text.source), None
    batches = text.read(ReadOptions(tags="ignored", splitter=model.splitter()))
    corpus = read_corpus(masked_batches(batches), text.source)
    name = options.teacher or DEFAULT_TEACHER
    labeller = Labeller(treebank.rest, name, options.seed, text.folder, Progress(options.quiet))
    tested = labeller.label(treebank.held_out.corpus, "testing the teacher")
    return labeller.label(corpus, "labelling the text"), treebank.accuracy_of(tested.corpus.labels)


def _weighted(treebank: Treebank, labelled: Labelled) -> tuple[Labelled, Bools, Bools]:
    """Copies of the treebank's sentences and then the others; and which of them are gold, and held out."""
    copies = np.tile(np.arange(len(treebank.is_held_out), dtype=np.int64), TREEBANK_WEIGHT)
    both = treebank.whole.take(copies).followed_by(labelled)
    is_gold = np.arange(both.corpus.sentence_count) < len(copies)
    return both, is_gold, is_gold & np.resize(treebank.is_held_out, len(is_gold))


def _hmm_of(corpus: Corpus, own: Model, seed: int) -> Model:
    """It has the corpus's tags, under the same numbers, and the settings and word lists of the `own` model."""
    whole = completed(corpus, seed, clusters=own.clusters).over_tags(corpus.tags)
    origin = own.origin._replace(method="taught")
    return train(whole, own.settings, origin, None, seed, own.clusters, own.external_lexicon)


def _tags_of(corpus: Corpus, model: Model) -> Ints:
    return held_out(model, corpus, np.arange(corpus.sentence_count, dtype=np.int64)).tags
