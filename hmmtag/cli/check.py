"""hmmtag check"""

import json

from hmmtag.cli import flags
from hmmtag.cli.console import Invocation, columns, write_text
from hmmtag.cli.flags import WRITTEN, Count, Flag
from hmmtag.cli.training import supervised_flags
from hmmtag.evaluation.metrics import Findings, as_json
from hmmtag.evaluation.report import findings_report, percent, place_of, summary_of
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
        write_text(call.report, findings_report(findings, call.source))
    as_text = json.dumps(as_json(findings), ensure_ascii=False) + "\n" if call.json else _as_text(findings)
    write_text(call.output, as_text)


def _as_text(findings: Findings) -> str:
    sections = [f"accuracy {percent(findings.accuracy)}  {summary_of(findings)}\n"]
    if findings.curve:
        points = [[f"{point['tokens']:,}", percent(point["accuracy"])] for point in findings.curve]
        sections.append(columns([["trained on", "accuracy"], *points], left=()))
    rows = []
    for doubt in findings.doubts:
        context = " ".join([*doubt["before"], f"[{doubt['form']}]", *doubt["after"]])
        rows.append([place_of(doubt), doubt["tag"], doubt["suggestion"], " ".join(context.split())])
    if rows:
        sections.append(columns([["place", "label", "likelier", "context"], *rows], left=range(4)))
    return "\n".join(sections)
