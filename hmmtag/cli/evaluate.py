"""hmmtag evaluate"""

import os

from hmmtag.annotation.annotator import annotator_for
from hmmtag.base.errors import refuse_given
from hmmtag.cli import flags
from hmmtag.cli.flags import MODEL, READ, WRITTEN, Flag, Invocation, columns, write_text
from hmmtag.evaluation import report
from hmmtag.evaluation.evaluate import Trial
from hmmtag.evaluation.metrics import Evaluation, RawEvaluation, as_json
from hmmtag.storage.loading import load_model, model_path
from hmmtag.text.encodings import display_name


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
    if call.predicted:
        refuse_given("with --predicted", model=call.model, dictionary=call.dictionary)
    if call.raw:
        refuse_given("with --raw", against=call.against, report=call.report, word_column=call.word_column)
    reading = call.reading._replace(lemmas=True, morphology=True)
    tagger = call.predicted
    if not tagger:
        model = load_model(call.model)
        reading = model.reading(reading)
        tagger = annotator_for(model, call.dictionary, reading)
    trial = Trial(tagger, call.read(reading), call.source, reading, call.jobs)

    evaluation: Evaluation | RawEvaluation
    if call.raw:
        evaluation = trial.from_raw_text()
        tables = [report.headline(evaluation)]
    else:
        rival = load_model(call.against) if call.against else None
        evaluation, card = trial.on_gold_words(call.seed, rival, keeps_examples=bool(call.report))
        tables = [report.headline(evaluation), report.tag_table(evaluation), report.confusion_table(evaluation)]
        if call.report:
            paths = [call.predicted or model_path(call.model), *call.inputs]
            name, *gold_names = (os.path.basename(display_name(path)) for path in paths)
            write_text(call.report, report.evaluation_page(evaluation, card, f"{name} on {', '.join(gold_names)}"))
    sections = [*(columns(*table) for table in tables if table.rows), f"signature  {evaluation.signature}\n"]
    write_text(call.output, as_json(evaluation) if call.json else "\n".join(sections))
