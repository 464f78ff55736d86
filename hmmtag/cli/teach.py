"""hmmtag teach"""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import click

from hmmtag.annotation.model import origin_of
from hmmtag.base.errors import UsageError, refuse_given
from hmmtag.cli import flags as shared
from hmmtag.cli.console import input_names, note, read_inputs
from hmmtag.cli.flags import Invocation
from hmmtag.cli.training import check_training_paths, lexicon_flags, save_and_summarise
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches
from hmmtag.teaching.labelling import clear
from hmmtag.teaching.lesson import CONTEXTS, DEFAULT_TEACHER, TeachingOptions, Text, teach
from hmmtag.text.batch import Batch
from hmmtag.text.sources import display_name
from hmmtag.training.options import TrainingOptions


class TextFlags(NamedTuple):
    text: tuple[str, ...] = ()
    labelled: tuple[str, ...] = ()
    resume: bool = False


@click.command("teach", cls=shared.GroupedCommand)
@shared.inputs("CORPUS...")
@shared.model_output
@shared.path_option("--text", metavar="TEXT", multiple=True, help="A file or folder of text for the teacher to label.")
@shared.text_column
@shared.path_option(
    "--labelled", metavar="FILE", multiple=True, help="In place of --text: text that another tagger has labelled."
)
@shared.path_option(
    "--teacher", metavar="NAME", help=f"An encoder on huggingface.co, or a folder.  [default: {DEFAULT_TEACHER}]"
)
@click.option("--resume", is_flag=True, help="Go on from the work that a stopped run left in MODEL.teaching.")
@shared.heading("Accuracy")
@click.option(
    "--context",
    type=click.Choice(CONTEXTS),
    help="network: a small network helps where the HMM is in doubt. words: the HMM alone.  [default: network]",
)
@shared.path_option("--clusters", metavar="FILE", help="Word clusters, as for train-supervised.")
@lexicon_flags
@shared.reading
@shared.lemma_column
@shared.common("Write the summary to stdout as JSON.")
@shared.in_records
def command(
    invocation: Invocation, options: TeachingOptions, flags: TextFlags, training: TrainingOptions, reading: ReadOptions
) -> None:
    """Train a more accurate model, with a transformer as its teacher.

    The teacher learns from CORPUS, which is tagged, and labels TEXT. The model learns from both. A million words
    take about half an hour on a CPU. Teaching needs torch and transformers; the model does not.

    \b
    Example:
      hmmtag teach ud:Hungarian-Szeged --text novels/ -o hu.hmm
    """
    began = time.perf_counter()
    options.check(bool(flags.text), bool(flags.labelled))
    if flags.labelled:
        refuse_given("with --labelled, which needs no teacher", resume=flags.resume, text_column=reading.text_column)
    names = flags.text or flags.labelled
    typed = reading
    reading = reading._replace(lemmas=True, morphology=True, text_column=None)
    reading.check()
    check_training_paths(invocation, [*names, *training.paths()])
    folder = Path(f"{invocation.output}.teaching") if flags.text else None
    if folder and not flags.resume and any(folder.glob("teacher-*")):
        raise UsageError(f"{folder}: a stopped run left its work here; give --resume, or delete this folder")

    def read_text(usual: ReadOptions) -> Iterator[Batch]:
        usual = usual._replace(encoding=typed.encoding, separator=typed.separator, text_column=typed.text_column)
        return read_batches(names, usual)

    text = Text(", ".join(map(display_name, names)), read_text, folder)
    batches = read_inputs(invocation, reading)
    # Here --context is the student's.
    plan = training._replace(context=None).plan(reading)
    model, corpus, report = teach(batches, input_names(invocation), origin_of(reading), text, options, plan)
    if not invocation.json:
        note(invocation, str(report))
    save_and_summarise(model, corpus, began, invocation, **report._asdict())
    if folder:
        clear(folder)
