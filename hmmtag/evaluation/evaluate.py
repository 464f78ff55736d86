"""From gold text and a tagger to the figures. `hmmtag evaluate` and `evaluate` both come here."""

import os
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from hmmtag.annotation.annotator import Annotator
from hmmtag.base.errors import HmmtagError, UsageError, refuse_given, require_count
from hmmtag.evaluation import metrics, raw
from hmmtag.evaluation.comparison import EvaluatedModel, with_model, with_output, with_rival
from hmmtag.evaluation.metrics import Evaluation
from hmmtag.evaluation.raw import RawEvaluation
from hmmtag.evaluation.scorecard import Scorecard
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches
from hmmtag.storage.loading import load_model
from hmmtag.text.batch import Batch
from hmmtag.text.sources import display_name


class EvaluateOptions(NamedTuple):
    """The names are those of the flags."""

    model: str | None = None
    dictionary: str | None = None
    predicted: str | None = None
    raw: bool = False
    against: str | None = None
    report: str | None = None
    seed: int = 0
    jobs: int | None = None

    def check(self) -> None:
        require_count("seed", self.seed, 0)
        if self.predicted:
            refuse_given("with --predicted", model=self.model, dictionary=self.dictionary)
        if self.raw:
            refuse_given("with --raw", against=self.against, report=self.report)


class Gold(NamedTuple):
    batches: Iterable[Batch]
    # For messages.
    name: str
    # How the batches are read.
    reading: ReadOptions


def on_gold_words(gold: Gold, annotator: Annotator | None, options: EvaluateOptions) -> tuple[Evaluation, Scorecard]:
    """Without an `annotator`, the tags are those of `options.predicted`."""
    tagset = gold.reading.tagset
    model = annotator.model if annotator else None
    if annotator:
        comparisons = with_model(gold.batches, EvaluatedModel(annotator, tagset), options.jobs)
    else:
        assert options.predicted
        predicted = _read_predicted(options.predicted, gold.reading)
        comparisons = with_output(gold.batches, predicted, display_name(options.predicted))
    rival = load_model(options.against) if options.against else None
    if rival:
        if rival.origin.induced or (model and model.origin.induced):
            raise UsageError("--against does not apply to induced classes; evaluate each model on its own")
        comparisons = with_rival(comparisons, EvaluatedModel(Annotator(rival), tagset))

    card = metrics.score(comparisons, gold.name, keep_examples=bool(options.report))
    settings = _settings(gold.reading, card.column) | {"against": metrics.model_digest(rival)}
    return metrics.summarise(card, model, settings, options.seed), card


def from_raw_text(gold: Gold, annotator: Annotator | None, options: EvaluateOptions) -> RawEvaluation:
    """Without an `annotator`, the analysis is that of `options.predicted`."""
    expected = raw.read_gold(gold.batches, gold.name)
    if annotator:
        predicted = raw.analysed_by(EvaluatedModel(annotator, gold.reading.tagset), expected, options.jobs)
    else:
        assert options.predicted
        predicted = _read_predicted(options.predicted, gold.reading)
    source = display_name(options.predicted or "the model's output")
    settings = _settings(gold.reading, expected.batches[0].column)
    return raw.compare(expected, raw.AnalysedText(predicted), source, annotator.model if annotator else None, settings)


def _read_predicted(path: str, gold_reading: ReadOptions) -> Iterator[Batch]:
    """--lemma-column applies to the predictions too, if they are a table that has that column."""
    reading = gold_reading.for_another_file()._replace(lemmas=True, morphology=True)
    with_column = reading._replace(lemma_column=gold_reading.lemma_column)
    if gold_reading.lemma_column and os.path.isfile(path) and _is_table_read_by(with_column, path):
        return read_batches([path], with_column)
    return read_batches([path], reading)


def _is_table_read_by(reading: ReadOptions, path: str) -> bool:
    try:
        first = next(read_batches([path], reading._replace(tagset=None)), None)
    except HmmtagError:
        return False
    return first is not None and first.format in ("tsv", "csv", "vrt")


def _settings(reading: ReadOptions, gold_column: str | None) -> dict[str, object]:
    """What the signature names."""
    return {
        "column": reading.column or gold_column,
        "word-column": reading.word_column,
        "lemma-column": reading.lemma_column,
        "part": reading.part,
        "tagset": reading.tagset,
    }
