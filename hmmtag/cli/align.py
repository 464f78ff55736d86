"""hmmtag align"""

from collections.abc import Iterable
from typing import Any

import click

from hmmtag.alignment import training
from hmmtag.alignment.bitext import Bitext
from hmmtag.alignment.decoding import aligned
from hmmtag.alignment.error_rate import Scorecard
from hmmtag.alignment.links import as_json_lines, as_lines
from hmmtag.alignment.model import METHODS, PREFIX, Aligner, Settings
from hmmtag.alignment.model_file import load_aligner, save_aligner
from hmmtag.alignment.reading import read_bitexts
from hmmtag.cli import flags as shared
from hmmtag.cli.console import check_paths_of, results
from hmmtag.cli.flags import Flags, refuse_flags
from hmmtag.cli.iterating import iteration_flags, training_runtime
from hmmtag.errors import UsageError

_TRAINING_FLAGS = ["method", "reverse", "prefix", "save", "iterations", "log", "resume", "scheduler"]


@click.command("align", cls=shared.GroupedCommand)
@shared.inputs("[SOURCE [TARGET]]")
@shared.heading("Links")
@shared.output
@click.option("--json", is_flag=True, help="Write each pair as JSON, with its links' probabilities.")
@click.option(
    "--threshold",
    type=float,
    metavar="X",
    help="The least probability of a link.  [default: 0.5 for joint, 0 for the others]",
)
@shared.path_option("--gold", metavar="LINKS", help="Score the first pairs against these links, on stderr.")
@shared.path_option("-m", "--model", metavar="MODEL", help="Use this saved aligner, and do not train.")
@shared.heading("Training")
@click.option(
    "--method", type=click.Choice(METHODS), help="Two HMMs trained to agree, one HMM, or IBM Model 1.  [default: joint]"
)
@click.option("--reverse", is_flag=True, help="For hmm and ibm1: each source word gets one link at most.")
@click.option(
    "--prefix", type=int, metavar="N", help=f"The letters of a word that count, or 0 for all.  [default: {PREFIX}]"
)
@shared.path_option("--save", metavar="MODEL", help="Keep the aligner in this file.")
@iteration_flags(str(training.ITERATIONS), "the checkpoint beside --save or -o")
@shared.heading("General")
@shared.encoding
@shared.jobs
@shared.quiet
def command(**flags: Any) -> None:
    """Link the words of a text and its translation.

    Give two files in which line n of one translates line n of the other, or one input of `source ||| target`
    lines. The text must be tokenised already. Each pair gets a line of i-j links, which count from 0, source first.

    \b
    Example:
      hmmtag align text.en text.fr -o text.links --save en-fr.aligner
      echo "the house ||| la maison" | hmmtag align -m en-fr.aligner
    """
    _check(flags)
    scorecard = None if flags["gold"] is None else Scorecard(flags["gold"])
    bitexts = read_bitexts(flags["inputs"] or ["-"], flags["encoding"])
    if flags["model"] is not None:
        aligner = load_aligner(flags["model"]).with_threshold(flags["threshold"])
        _write_links(aligner, bitexts, scorecard, flags)
        return

    settings = Settings.chosen(flags["method"], flags["reverse"], flags["prefix"], flags["threshold"])
    with training_runtime(flags, flags["save"] or flags["output"]) as runtime:
        bitext = Bitext.joined(bitexts)
        aligner = training.train(bitext, settings, flags["iterations"], runtime)
        if flags["save"]:
            save_aligner(aligner, flags["save"])
        _write_links(aligner, [bitext], scorecard, flags)


def _check(flags: Flags) -> None:
    if len(flags["inputs"]) > 2:
        raise UsageError("give two files, SOURCE and TARGET, or one of `source ||| target` lines")
    if flags["model"] is not None:
        refuse_flags(flags, _TRAINING_FLAGS, "with -m, whose aligner is trained already")
    if flags["save"] in ("-", ""):
        raise UsageError("an aligner is not written to stdout; give --save the name of a file")
    if flags["log"] == "-" and flags["output"] in (None, "-"):
        raise UsageError("the log and the links cannot both go to stdout; give one of them a file")
    check_paths_of(flags)


def _write_links(aligner: Aligner, bitexts: Iterable[Bitext], scorecard: Scorecard | None, flags: Flags) -> None:
    with results(flags["output"]) as write:
        for pairs, links in aligned(aligner, bitexts, flags["jobs"]):
            write(as_json_lines(pairs, links) if flags["json"] else as_lines(links))
            if scorecard:
                scorecard.add(pairs, links)
    if scorecard:
        # This was asked for, so --quiet does not hide it.
        click.echo(scorecard.summary(), err=True)
