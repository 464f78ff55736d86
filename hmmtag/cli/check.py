"""hmmtag check"""

import json

import click

from hmmtag.cli import flags as shared
from hmmtag.cli.console import check_paths, columns, input_names, progress_bar, read_inputs, write_text
from hmmtag.cli.flags import Invocation
from hmmtag.cli.training import supervised_flags
from hmmtag.evaluation.metrics import Findings, as_json
from hmmtag.evaluation.report import findings_report, percent, place_of, summary_of
from hmmtag.formats.options import ReadOptions
from hmmtag.training.checking import CheckOptions, check
from hmmtag.training.options import TrainingOptions


@click.command("check", cls=shared.GroupedCommand)
@shared.inputs("CORPUS...")
@click.option("--folds", type=shared.Count(2, 1000), metavar="K", help="Cut the corpus into K parts.  [default: 10]")
@click.option("-n", type=shared.Count(0), metavar="N", help="How many doubtful labels to list.  [default: 20]")
@click.option("--curve", is_flag=True, help="Add a learning curve, which shows what more labels would bring.")
@shared.path_option("--report", metavar="FILE.html", help="Also write all this as a page.")
@shared.output
@supervised_flags
@shared.common("Write the findings as JSON.")
@shared.in_records
def command(invocation: Invocation, options: CheckOptions, training: TrainingOptions, reading: ReadOptions) -> None:
    """Cross-validate a corpus, and list its doubtful labels.

    Each part of CORPUS is tagged by a model of the other parts, trained as `train-supervised` would with the
    same flags. A label that such a model is sure is wrong often is.

    \b
    Example:
      hmmtag check corpus.conllu
      hmmtag check corpus.conllu -n 100 --curve --report check.html
    """
    reading.check()
    check_paths(invocation, training.paths(), [options.report])
    plan = training.plan(reading)
    source = input_names(invocation)
    batches = read_inputs(invocation, plan.initial.reading(reading) if plan.initial else reading)
    with progress_bar(invocation, options.model_count(), "models") as step:
        findings = check(batches, source, options, plan, step)
    if options.report:
        write_text(options.report, findings_report(findings, source))
    as_text = json.dumps(as_json(findings), ensure_ascii=False) + "\n" if invocation.json else _as_text(findings)
    write_text(invocation.output, as_text)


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
