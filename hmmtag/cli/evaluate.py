"""hmmtag evaluate"""

import json
import os

import click

from hmmtag.annotation.annotator import annotator_for
from hmmtag.base.errors import refuse_given
from hmmtag.cli import flags as shared
from hmmtag.cli.console import check_paths, columns, input_names, read_inputs, write_text
from hmmtag.cli.flags import Invocation
from hmmtag.evaluation.evaluate import EvaluateOptions, Gold, from_raw_text, on_gold_words
from hmmtag.evaluation.metrics import Evaluation, as_json
from hmmtag.evaluation.raw import RawEvaluation
from hmmtag.evaluation.report import confusion_rows, headline, html_report, raw_headline, tag_rows
from hmmtag.formats.options import ReadOptions
from hmmtag.storage.loading import load_model, model_path
from hmmtag.text.sources import display_name


@click.command("evaluate", cls=shared.GroupedCommand)
@shared.inputs("GOLD...")
@shared.model
@shared.dictionary
@shared.path_option("--predicted", metavar="FILE", help="Score this output of any tagger instead of a model.")
@click.option("--raw", is_flag=True, help="Start from the gold's raw text, and score tokens and sentences too.")
@click.option("--against", metavar="MODEL", shell_complete=shared.complete_model, help="Compare with this model too.")
@shared.path_option("--report", metavar="FILE.html", help="Also write a page of confusions and errors in context.")
@shared.output
@shared.reading
@shared.lemma_column
@shared.common("Write the figures as JSON, in fractions.")
@shared.in_records
def command(invocation: Invocation, options: EvaluateOptions, reading: ReadOptions) -> None:
    """Measure a tagger against gold tags.

    GOLD is a tagged corpus. Its tags are read from the column that the model was trained on. Lemmas, XPOS
    and features are scored where both sides have them. Words with no gold tag are left out.

    \b
    Example:
      hmmtag evaluate -m my.hmm dev.conllu --report errors.html
      hmmtag evaluate -m my.hmm dev.conllu --raw
      hmmtag evaluate dev.conllu --predicted other-tagger.tsv
    """
    options.check()
    if options.raw:
        refuse_given("with --raw", word_column=reading.word_column)
    reading = reading._replace(lemmas=True, morphology=True)
    reading.check()
    models = [model_path(options.model), options.against and model_path(options.against)]
    check_paths(invocation, [*models, options.dictionary, options.predicted], [options.report])
    annotator = None
    if not options.predicted:
        model = load_model(options.model)
        reading = model.reading(reading)
        annotator = annotator_for(model, options.dictionary, reading)
    gold = Gold(read_inputs(invocation, reading), input_names(invocation), reading)

    evaluation: Evaluation | RawEvaluation
    if options.raw:
        evaluation = from_raw_text(gold, annotator, options)
        tables = [_headline_table(raw_headline(evaluation))]
    else:
        evaluation, card = on_gold_words(gold, annotator, options)
        if options.report:
            write_text(options.report, html_report(evaluation, card, _title(invocation, options)))
        tables = [
            _headline_table(headline(evaluation)),
            columns(tag_rows(evaluation)),
            columns(confusion_rows(evaluation), left=(0, 1)),
        ]
    if invocation.json:
        write_text(invocation.output, json.dumps(as_json(evaluation), ensure_ascii=False) + "\n")
    else:
        tables.append(f"signature  {evaluation.signature}\n")
        write_text(invocation.output, "\n".join(filter(None, tables)))


def _title(invocation: Invocation, options: EvaluateOptions) -> str:
    tagger = options.predicted or model_path(options.model)
    names = [os.path.basename(display_name(name)) for name in [tagger, *(invocation.inputs or ["-"])]]
    return f"{names[0]} on {', '.join(names[1:])}"


def _headline_table(rows: list[tuple[str, str, str]]) -> str:
    return columns([list(row) for row in rows], left=(0, 2))
