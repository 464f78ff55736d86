"""The commands that train, check, evaluate and align, as Python functions."""

import os
import pathlib
import sys
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any

from hmmtag.alignment.bitext import Side, read_bitexts
from hmmtag.alignment.inference import aligned
from hmmtag.alignment.projection import project
from hmmtag.alignment.training import AlignOptions, aligner_for
from hmmtag.api.reading import Path, Tagged, TagsByWord, name_of, require_tagger, tagged_batches, without_empties
from hmmtag.base.errors import ArgumentTypeError, UsageError, iterate, path_of, refuse_given, require_count, wrong_type
from hmmtag.base.files import check_output
from hmmtag.evaluation.evaluate import Trial
from hmmtag.evaluation.metrics import Evaluation, Findings
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches
from hmmtag.formats.word_lists.clusters import ClusterList
from hmmtag.formats.word_lists.dictionary import DictionaryFile, Entries
from hmmtag.hmm.tables import Origin
from hmmtag.tagger import Tagger
from hmmtag.text.batch import Batch, in_groups
from hmmtag.text.lists import batch_of
from hmmtag.training import checking, supervised
from hmmtag.training.em import train as em
from hmmtag.training.loop import Runtime
from hmmtag.training.options import Choices, Plan, TrainingOptions


def train_supervised(
    corpus: Tagged,
    *,
    init: "Tagger | Path | None" = None,
    order: int | None = None,
    context: str | None = None,
    smoothing: str | None = None,
    k: float | None = None,
    emission_k: float | None = None,
    lambdas: Sequence[float] | None = None,
    unknown: str | None = None,
    rare: int | None = None,
    dictionary: "Path | TagsByWord | None" = None,
    clusters: "Path | Mapping[str, str | int] | None" = None,
    lexicon: "Path | Sequence[Path] | None" = None,
    lexicon_columns: str | Sequence[str] | None = None,
    textbook: bool = False,
    emissions: str | None = None,
    vectors: "Path | None" = None,
    covariance: str | None = None,
    seed: int = 0,
) -> Tagger:
    """Train on tagged sentences, or on the file that holds them. A tag may be `None`.

    With `init`, the corpus is added to that model.
    """
    plan = _plan_of(locals())
    model, _ = supervised.train_on(tagged_batches(corpus, plan.initial), name_of(corpus), plan, Origin())
    return Tagger(model)


def train_em(
    text: "Path | Iterable[Sequence[str]]",
    *,
    states: int | None = None,
    dictionary: "Path | TagsByWord | None" = None,
    init: "Tagger | Path | None" = None,
    labelled: "Tagged | None" = None,
    translation: "Path | Iterable[Sequence[str]] | None" = None,
    source_model: "Tagger | Path | None" = None,
    method: str = "auto",
    textbook: bool = False,
    start: str = "informed",
    topology: str = "full",
    order: int | None = None,
    smoothing: str | None = None,
    k: float | None = None,
    unknown: str | None = None,
    rare: int | None = None,
    iterations: int | None = None,
    tolerance: float | None = None,
    restarts: int = 1,
    alpha: float | None = None,
    beta: float | None = None,
    l2: float | None = None,
    neighbourhood: str | None = None,
    emissions: str | None = None,
    vectors: "Path | None" = None,
    covariance: str | None = None,
    text_column: str | int | None = None,
    dev: "Tagged | None" = None,
    scheduler: str | None = None,
    seed: int = 0,
    jobs: int | None = None,
) -> Tagger:
    """Train on untagged sentences, or on a file or folder of text.

    Say what is known with any of `labelled`, `dictionary` and `init`, or else with `translation` or `states`.
    """
    inputs, choices = _record_of(em.Inputs, locals()), _record_of(Choices, locals())
    options = ReadOptions(tags="ignored", text_column=None if text_column is None else str(text_column))
    options.check()
    if isinstance(text, str | os.PathLike):
        path = os.fspath(text)
        source = em.Text(path, partial(project, path), partial(read_batches, [path], options))
    elif text_column is not None:
        raise UsageError("text_column applies only to a file or a folder")
    else:
        source = em.Text(name_of(text), partial(project, text), lambda splitter: _untagged_batches(text))
    model, _ = em.train(source, inputs, choices, options, Runtime(jobs, scheduler))
    return Tagger(model)


def teach(
    corpus: Tagged,
    *,
    text: "Path | Iterable[Sequence[str]] | None" = None,
    labelled: "Tagged | None" = None,
    teacher: "Path | None" = None,
    context: str = "network",
    clusters: "Path | Mapping[str, str | int] | None" = None,
    lexicon: "Path | Sequence[Path] | None" = None,
    lexicon_columns: str | Sequence[str] | None = None,
    checkpoint: "Path | None" = None,
    seed: int = 0,
    jobs: int | None = None,
    quiet: bool = False,
) -> Tagger:
    """Fine-tune a transformer on the corpus, label the `text` with it, and train a model on both.

    The teacher's work stays in the folder `checkpoint`, from which a later call goes on.
    """
    from hmmtag.teaching import lesson

    options = _record_of(lesson.TeachingOptions, locals())
    options.check(text is not None, labelled is not None)
    if labelled is not None:
        refuse_given("with labelled, which needs no teacher", checkpoint=checkpoint)
    # Here `context` is the student's.
    plan = _plan_of(locals() | {"context": None})
    given: Any = labelled if text is None else text

    def read(reading: ReadOptions) -> Iterable[Batch]:
        if isinstance(given, str | os.PathLike):
            return read_batches([os.fspath(given)], reading)
        return tagged_batches(given) if text is None else _untagged_batches(given)

    with TemporaryDirectory() as temporary:
        folder = pathlib.Path(temporary if checkpoint is None else path_of(checkpoint, "the checkpoint"))
        to_learn = lesson.Text(name_of(given), read, None if text is None else folder)
        model, _, report = lesson.teach(tagged_batches(corpus), name_of(corpus), Origin(), to_learn, options, plan)
    if not quiet:
        print(report, file=sys.stderr)
    return Tagger(model)


def check(
    corpus: Tagged,
    *,
    folds: int = 10,
    n: int = 20,
    curve: bool = False,
    init: "Tagger | Path | None" = None,
    dictionary: "Path | TagsByWord | None" = None,
    clusters: "Path | Mapping[str, str | int] | None" = None,
    lexicon: "Path | Sequence[Path] | None" = None,
    lexicon_columns: str | Sequence[str] | None = None,
    jobs: int | None = None,
    **training: Any,
) -> Findings:
    """Cross-validate a corpus, and find its `n` most doubtful labels. `training` are keywords of `train_supervised`."""
    for name in sorted(training.keys() - set(TrainingOptions._fields)):
        raise ArgumentTypeError(f"check() has no keyword {name!r}")
    plan = _plan_of(locals() | training)
    options = checking.CheckOptions(folds=folds, n=n, curve=curve, jobs=jobs)
    return checking.check(tagged_batches(corpus, plan.initial), name_of(corpus), options, plan)


def align(
    source: Side,
    target: "Side | None" = None,
    *,
    method: str | None = None,
    reverse: bool = False,
    threshold: float | None = None,
    prefix: int | None = None,
    iterations: int | None = None,
    save: "Path | None" = None,
    model: "Path | None" = None,
    scheduler: str | None = None,
    jobs: int | None = None,
) -> list[list[tuple[int, int]]]:
    """For each sentence pair, its links: (place in the source, place in the target), counted from 0.

    Each side is a list of tokenised sentences, or a file with one on each line. Without `target`, `source` is a file
    of `source ||| target` lines. `save` keeps the aligner in a file, and `model` uses such a file without training.
    """
    options = _record_of(AlignOptions, locals() | {"reverse": bool(reverse)})
    options.check()
    sides = [source] if target is None else [source, target]
    if save is not None:
        check_output(options.save, [os.fspath(side) for side in sides if isinstance(side, str | os.PathLike)])
    aligner, bitexts = aligner_for(read_bitexts(sides), options, Runtime(jobs, scheduler))
    return [pair for _, links in aligned(aligner, bitexts, jobs) for pair in links.tolist()]


def evaluate(tagger: Tagger, gold: Tagged, *, seed: int = 0, jobs: int | None = None) -> Evaluation:
    """Compare a tagger with tagged sentences, or with the file that holds them."""
    require_tagger(tagger)
    require_count("seed", seed, 0)
    trial = Trial(tagger._annotator, tagged_batches(gold, tagger._model), name_of(gold), jobs=jobs)
    return trial.on_gold_words(seed)[0]


def _record_of(kind: Any, arguments: dict[str, Any]) -> Any:
    """The named tuple that the command's flags would fill, from the keywords of the same names."""
    return kind(**{name: _as_flag(name, arguments[name]) for name in kind._fields if arguments.get(name) is not None})


def _as_flag(name: str, value: Any) -> Any:
    """A path becomes a string, and a value that stands for a file becomes what that file would hold."""
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if name in ("init", "source_model"):
        return value._model if isinstance(value, Tagger) else path_of(value, "a model that is no Tagger")
    if name in ("labelled", "dev"):
        return tagged_batches(value)
    if name == "dictionary":
        dictionary = DictionaryFile()
        dictionary.add(Entries.of_mapping(value))
        return dictionary
    if name == "clusters":
        return _cluster_list(value)
    return path_of(value, name) if name in ("vectors", "teacher", "save", "model") else value


def _plan_of(arguments: dict[str, Any]) -> Plan:
    """From keywords of `train_supervised`."""
    options: TrainingOptions = _record_of(TrainingOptions, arguments)
    lexicons = [options.lexicon] if isinstance(options.lexicon, str) else options.lexicon
    columns = [options.lexicon_columns] if isinstance(options.lexicon_columns, str) else options.lexicon_columns
    paths = [path_of(path, "a lexicon") for path in iterate(lexicons, "a lexicon is the name of a file")]
    columns = list(map(str, iterate(columns, "lexicon_columns is a string of names")))
    # One file's columns may also be listed, as in `["lemma", "form"]`.
    columns = [",".join(columns)] if len(paths) == 1 and columns else columns
    return options._replace(lexicon=paths, lexicon_columns=columns).plan(ReadOptions())


def _untagged_batches(text: Any) -> Iterable[Batch]:
    sentences = iterate(text, "the text is the name of a file, or a list of sentences")
    return map(without_empties, map(batch_of, in_groups(sentences)))


def _cluster_list(source: Mapping[str, str | int]) -> ClusterList:
    if not hasattr(source, "items") or not all(isinstance(word, str) for word in source):
        raise wrong_type("the clusters are the name of a file, or a mapping from words to their clusters", source)
    clusters = {word: str(cluster) for word, cluster in source.items()}
    if not clusters or not all(clusters) or not all(clusters.values()):
        raise UsageError("the clusters are empty, or have an empty entry; give each word its cluster")
    return ClusterList.of(clusters)
