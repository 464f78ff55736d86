"""hmmtag check"""

from hmmtag.cli import flags
from hmmtag.cli.flags import WRITTEN, Count, Flag, Invocation, columns, write_text
from hmmtag.cli.training import supervised_flags
from hmmtag.evaluation.metrics import as_json
from hmmtag.evaluation.report import doubt_table, findings_page, summary_of
from hmmtag.training.checking import CheckOptions, check
from hmmtag.training.options import TrainingOptions


@flags.command(
    "check",
    flags.inputs("CORPUS..."),
    Flag("--folds K", "Cut the corpus into K parts.  [default: 10]", Count(2, 1000)),
    Flag("-n N", "How many doubtful labels to list.  [default: 20]", Count(0)),
    Flag("--curve", "Add a learning curve, which shows what more labels would bring."),
    Flag("--report FILE.html", "Also write all this as a page.", WRITTEN),
    flags.output,
    *supervised_flags,
    *flags.general("Write the findings as JSON."),
)
def run(call: Invocation) -> None:
    """Cross-validate a corpus, and list its doubtful labels.

    Each part of CORPUS is tagged by a model of the other parts, trained as `train-supervised` would with the
    same flags. A label that such a model is sure is wrong often is.

    \b
    Example:
      hmmtag check corpus.conllu
      hmmtag check corpus.conllu -n 100 --curve --report check.html
    """
    options = call.record(CheckOptions)
    plan = call.record(TrainingOptions).plan(call.reading)
    batches = call.read(plan.initial.reading(call.reading) if plan.initial else call.reading)
    with call.progress(total=options.model_count(), unit=" models") as advance:
        findings = check(batches, call.source, options, plan, advance)
    if call.report:
        write_text(call.report, findings_page(findings, call.source))
    sections = [f"accuracy {findings.accuracy:.2%}  {summary_of(findings)}\n"]
    if findings.curve:
        points = [[f"{point['tokens']:,}", f"{point['accuracy']:.2%}"] for point in findings.curve]
        sections.append(columns([["trained on", "accuracy"], *points], left=()))
    if findings.doubts:
        sections.append(columns(*doubt_table(findings)))
    write_text(call.output, as_json(findings) if call.json else "\n".join(sections))
