"""hmmtag evaluate"""

import json
import os
from collections.abc import Iterator
from typing import Any

import click

from hmmtag.cli import flags as shared
from hmmtag.cli.console import check_paths_of, columns, input_names, read_inputs, write_text
from hmmtag.cli.flags import Flags, invocation_of, read_options, refuse_flags
from hmmtag.errors import HmmtagError, UsageError
from hmmtag.evaluation import metrics, raw
from hmmtag.evaluation.comparison import EvaluatedModel, with_model, with_output, with_rival
from hmmtag.evaluation.metrics import Evaluation
from hmmtag.evaluation.raw import RawEvaluation
from hmmtag.evaluation.report import html_report
from hmmtag.evaluation.summary import confusion_rows, headline, raw_headline, tag_rows
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches
from hmmtag.inference.decoder import Decoder
from hmmtag.model.parameters import Model
from hmmtag.storage.loading import load_model, model_path
from hmmtag.text.batch import Batch
from hmmtag.text.sources import display_name


@click.command("evaluate", cls=shared.GroupedCommand)
@shared.inputs("GOLD...")
@shared.model
@shared.path_option("--predicted", metavar="FILE", help="Score this output of any tagger instead of a model.")
@click.option("--raw", is_flag=True, help="Start from the gold's raw text, and score tokens and sentences too.")
@click.option("--against", metavar="MODEL", shell_complete=shared.complete_model, help="Compare with this model too.")
@shared.path_option("--report", metavar="FILE.html", help="Also write a page of confusions and errors in context.")
@shared.output
@shared.reading
@shared.lemma_column
@shared.common("Write the figures as JSON, in fractions.")
def command(**flags: Any) -> None:
    """Measure a tagger against gold tags.

    GOLD is a tagged corpus. Its tags are read from the column that the model was trained on. Lemmas are
    scored where both sides have them.

    \b
    Example:
      hmmtag evaluate -m my.hmm dev.conllu --report errors.html
      hmmtag evaluate -m my.hmm dev.conllu --raw
      hmmtag evaluate dev.conllu --predicted other-tagger.tsv
    """
    if flags["predicted"]:
        refuse_flags(flags, ["model"], "with --predicted")
    if flags["raw"]:
        refuse_flags(flags, ["against", "report", "word_column"], "with --raw")
    options = read_options(flags, lemmas=True)
    check_paths_of(flags)
    model = None if flags["predicted"] else load_model(flags["model"])
    if model:
        options = model.reading(options)

    evaluation: Evaluation | RawEvaluation
    if flags["raw"]:
        evaluation = _from_raw_text(flags, options, model)
        tables = [_headline_table(raw_headline(evaluation))]
    else:
        evaluation = _on_gold_words(flags, options, model)
        tables = [
            _headline_table(headline(evaluation)),
            columns(tag_rows(evaluation)),
            columns(confusion_rows(evaluation), left=(0, 1)),
        ]
    if flags["json"]:
        write_text(flags["output"], json.dumps(metrics.as_json(evaluation), ensure_ascii=False) + "\n")
    else:
        tables.append(f"signature  {evaluation.signature}\n")
        write_text(flags["output"], "\n".join(filter(None, tables)))


def _on_gold_words(flags: Flags, options: ReadOptions, model: Model | None) -> Evaluation:
    gold = read_inputs(invocation_of(flags), options)
    if model:
        comparisons = with_model(gold, EvaluatedModel(Decoder(model), options.tagset), flags["jobs"])
    else:
        comparisons = with_output(gold, _read_predicted(flags, options), display_name(flags["predicted"]))
    rival = load_model(flags["against"]) if flags["against"] else None
    if rival:
        if rival.origin.induced or (model and model.origin.induced):
            raise UsageError("--against does not apply to induced classes; evaluate each model on its own")
        comparisons = with_rival(comparisons, EvaluatedModel(Decoder(rival), options.tagset))

    card = metrics.score(comparisons, input_names(invocation_of(flags)), keep_examples=bool(flags["report"]))
    settings = {**_settings(options, card.column), "against": metrics.model_digest(rival)}
    evaluation = metrics.summarise(card, model, settings, flags["seed"])
    if flags["report"]:
        write_text(flags["report"], html_report(evaluation, card, _title(flags)))
    return evaluation


def _from_raw_text(flags: Flags, options: ReadOptions, model: Model | None) -> RawEvaluation:
    gold = raw.read_gold(read_inputs(invocation_of(flags), options), input_names(invocation_of(flags)))
    if model:
        predicted = raw.analysed_by(EvaluatedModel(Decoder(model), options.tagset), gold, flags["jobs"])
    else:
        predicted = _read_predicted(flags, options)
    source = display_name(flags["predicted"] or "the model's output")
    return raw.compare(gold, raw.Analysis(predicted), source, model, _settings(options, gold.batches[0].column))


def _read_predicted(flags: Flags, options: ReadOptions) -> Iterator[Batch]:
    """--lemma-column applies to the predictions too, if they are a table that has that column."""
    path = flags["predicted"]
    own_options = options.for_another_file()._replace(lemmas=True)
    with_column = own_options._replace(lemma_column=options.lemma_column)
    if options.lemma_column and os.path.isfile(path) and _is_table_read_by(with_column, path):
        return read_batches([path], with_column)
    return read_batches([path], own_options)


def _is_table_read_by(options: ReadOptions, path: str) -> bool:
    try:
        first = next(read_batches([path], options._replace(tagset=None)), None)
    except HmmtagError:
        return False
    return first is not None and first.format in ("tsv", "csv", "vrt")


def _settings(options: ReadOptions, gold_column: str | None) -> dict[str, object]:
    return {
        "column": options.column or gold_column,
        "word-column": options.word_column,
        "lemma-column": options.lemma_column,
        "part": options.part,
        "tagset": options.tagset,
    }


def _title(flags: Flags) -> str:
    tagger = flags["predicted"] or model_path(flags["model"])
    names = [os.path.basename(display_name(name)) for name in [tagger, *(flags["inputs"] or ["-"])]]
    return f"{names[0]} on {', '.join(names[1:])}"


def _headline_table(rows: list[tuple[str, str, str]]) -> str:
    return columns([list(row) for row in rows], left=(0, 2))
