"""hmmtag align"""

import click

from hmmtag.alignment import training
from hmmtag.alignment.bitext import read_bitexts
from hmmtag.alignment.links import LinkScorecard, as_json_lines, as_lines
from hmmtag.alignment.model import METHODS, PREFIX
from hmmtag.alignment.tables import aligned
from hmmtag.alignment.training import ALREADY_TRAINED, AlignOptions, aligner_for
from hmmtag.base.errors import UsageError, refuse_given
from hmmtag.cli import flags as shared
from hmmtag.cli.console import check_paths, results
from hmmtag.cli.flags import Invocation
from hmmtag.cli.iterating import RunOptions, iteration_flags, training_runtime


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
@shared.in_records
def command(
    invocation: Invocation, options: AlignOptions, run: RunOptions, gold: str | None, encoding: str | None
) -> None:
    """Link the words of a text and its translation.

    Give two files in which line n of one translates line n of the other, or one input of `source ||| target`
    lines. The text must be tokenised already. Each pair gets a line of i-j links, which count from 0, source first.

    \b
    Example:
      hmmtag align text.en text.fr -o text.links --save en-fr.aligner
      echo "the house ||| la maison" | hmmtag align -m en-fr.aligner
    """
    _check(invocation, options, run)
    check_paths(invocation, [gold, options.model], [run.log, options.save])
    scorecard = None if gold is None else LinkScorecard(gold)
    beside_checkpoint = None if options.model else options.save or invocation.output
    with training_runtime(invocation, run, beside_checkpoint) as runtime:
        read = read_bitexts(invocation.inputs or ["-"], encoding)
        aligner, bitexts = aligner_for(scorecard.checked(read) if scorecard else read, options, runtime)
        with results(invocation.output) as write:
            for pairs, links in aligned(aligner, bitexts, invocation.jobs):
                write(as_json_lines(pairs, links) if invocation.json else as_lines(links))
                if scorecard:
                    scorecard.add(links)
        if scorecard:
            # This was asked for, so --quiet does not hide it.
            click.echo(scorecard.summary(), err=True)


def _check(invocation: Invocation, options: AlignOptions, run: RunOptions) -> None:
    if len(invocation.inputs or ()) > 2:
        raise UsageError("give two files, SOURCE and TARGET, or one of `source ||| target` lines")
    options.check()
    if options.model is not None:
        refuse_given(ALREADY_TRAINED, log=run.log, resume=run.resume)
    if options.save in ("-", ""):
        raise UsageError("an aligner is not written to stdout; give --save the name of a file")
    if run.log == "-" and invocation.output in (None, "-"):
        raise UsageError("the log and the links cannot both go to stdout; give one of them a file")
