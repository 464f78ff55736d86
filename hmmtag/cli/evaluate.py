"""hmmtag evaluate"""

import json
import os

from hmmtag.annotation.annotator import annotator_for
from hmmtag.base.errors import refuse_given
from hmmtag.cli import flags
from hmmtag.cli.console import Invocation, columns, write_text
from hmmtag.cli.flags import MODEL, READ, WRITTEN, Flag
from hmmtag.evaluation.evaluate import EvaluateOptions, Gold, from_raw_text, on_gold_words
from hmmtag.evaluation.metrics import Evaluation, as_json
from hmmtag.evaluation.raw import RawEvaluation
from hmmtag.evaluation.report import confusion_rows, headline, html_report, raw_headline, tag_rows
from hmmtag.storage.loading import load_model, model_path
from hmmtag.text.sources import display_name


@flags.command(
    "evaluate",
    flags.inputs("GOLD..."),
    flags.model,
    flags.dictionary,
    Flag("--predicted FILE", "Score this output of any tagger instead of a model.", READ),
    Flag("--raw", "Start from the gold's raw text, and score tokens and sentences too."),
    Flag("--against MODEL", "Compare with this model too.", MODEL),
    Flag("--report FILE.html", "Also write a page of confusions and errors in context.", WRITTEN),
    flags.output,
    *flags.reading,
    flags.lemma_column,
    *flags.general("Write the figures as JSON, in fractions."),
)
def run(call: Invocation) -> None:
    """Measure a tagger against gold tags.

    GOLD is a tagged corpus. Its tags are read from the column that the model was trained on. Lemmas, XPOS
    and features are scored where both sides have them. Words with no gold tag are left out.

    \b
    Example:
      hmmtag evaluate -m my.hmm dev.conllu --report errors.html
      hmmtag evaluate -m my.hmm dev.conllu --raw
      hmmtag evaluate dev.conllu --predicted other-tagger.tsv
    """
    options = call.record(EvaluateOptions)
    options.check()
    if options.raw:
        refuse_given("with --raw", word_column=call.word_column)
    reading = call.reading._replace(lemmas=True, morphology=True)
    annotator = None
    if not options.predicted:
        model = load_model(options.model)
        reading = model.reading(reading)
        annotator = annotator_for(model, options.dictionary, reading)
    gold = Gold(call.read(reading), call.source, reading)

    evaluation: Evaluation | RawEvaluation
    if options.raw:
        evaluation = from_raw_text(gold, annotator, options)
        tables = [_headline_table(raw_headline(evaluation))]
    else:
        evaluation, card = on_gold_words(gold, annotator, options)
        if options.report:
            write_text(options.report, html_report(evaluation, card, _title(call, options)))
        tables = [
            _headline_table(headline(evaluation)),
            columns(tag_rows(evaluation)),
            columns(confusion_rows(evaluation), left=(0, 1)),
        ]
    if call.json:
        write_text(call.output, json.dumps(as_json(evaluation), ensure_ascii=False) + "\n")
    else:
        tables.append(f"signature  {evaluation.signature}\n")
        write_text(call.output, "\n".join(filter(None, tables)))


def _title(call: Invocation, options: EvaluateOptions) -> str:
    tagger = options.predicted or model_path(options.model)
    names = [os.path.basename(display_name(name)) for name in [tagger, *call.inputs]]
    return f"{names[0]} on {', '.join(names[1:])}"


def _headline_table(rows: list[tuple[str, str, str]]) -> str:
    return columns([list(row) for row in rows], left=(0, 2))
