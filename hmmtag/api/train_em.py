"""`train-em` as a Python function."""

import os
from collections.abc import Iterable, Sequence
from functools import partial

from hmmtag.api.arguments import Path, Tagged, TagsByWord, dictionary_of, name_of, tagged_batches, without_empties
from hmmtag.errors import UsageError
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches
from hmmtag.model.parameters import Model
from hmmtag.python_values import iterate, path_of
from hmmtag.tagger import Tagger
from hmmtag.tasks import train_em as task
from hmmtag.text.batch import Batch, in_groups
from hmmtag.text.lists import batch_of
from hmmtag.training.loop import Runtime
from hmmtag.training.unlabelled.choices import Choices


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
    arguments = locals()
    choices = Choices(**{name: arguments[name] for name in Choices._fields})
    choices.check(arguments)
    inputs = task.Inputs(
        states=states,
        dictionary=os.fspath(dictionary) if isinstance(dictionary, str | os.PathLike) else dictionary_of(dictionary),
        init=_model_or_path(init),
        labelled=_batches_or_path(labelled),
        translation=os.fspath(translation) if isinstance(translation, os.PathLike) else translation,
        source_model=_model_or_path(source_model),
        dev=_batches_or_path(dev),
        emissions=emissions,
        vectors=None if vectors is None else path_of(vectors, "the vectors"),
        covariance=covariance,
    )
    options = ReadOptions(tags="ignored", text_column=None if text_column is None else str(text_column))
    options.check()
    model, _ = task.train(_text_of(text, options), inputs, choices, options, Runtime(jobs, scheduler))
    return Tagger(model)


def _text_of(text: "Path | Iterable[Sequence[str]]", options: ReadOptions) -> task.Text:
    if isinstance(text, str | os.PathLike):
        path = os.fspath(text)
        return task.Text(path, path, partial(read_batches, [path], options))
    if options.text_column is not None:
        raise UsageError("text_column applies only to a file or a folder")
    batches = map(
        without_empties,
        map(batch_of, in_groups(iterate(text, "the text is the name of a file, or a list of sentences"))),
    )
    return task.Text(name_of(text), text, lambda splitter: batches)


def _model_or_path(model: "Tagger | Path | None") -> Model | str | None:
    if model is None:
        return None
    return model._model if isinstance(model, Tagger) else path_of(model, "a model that is no Tagger")


def _batches_or_path(corpus: "Tagged | None") -> Iterable[Batch] | str | None:
    if corpus is None:
        return None
    return os.fspath(corpus) if isinstance(corpus, str | os.PathLike) else tagged_batches(corpus)
