"""hmmtag align"""

from collections.abc import Iterator

import click

from hmmtag.alignment.bitext import read_bitexts
from hmmtag.alignment.inference import LinkScorecard, aligned, as_json_lines, as_lines
from hmmtag.alignment.model import METHODS, PREFIX
from hmmtag.alignment.training import ALREADY_TRAINED, ITERATIONS, AlignOptions, aligner_for
from hmmtag.base.errors import UsageError, refuse_given
from hmmtag.cli import flags
from hmmtag.cli.flags import READ, WRITTEN, Flag, Invocation, write_results
from hmmtag.cli.iterating import iteration_flags, training_runtime


@flags.command(
    "align",
    flags.inputs("[SOURCE [TARGET]]"),
    "Links",
    flags.output,
    Flag("--json", "Write each pair as JSON, with its links' probabilities."),
    Flag("--threshold X", "The least probability of a link.  [default: 0.5 for joint, 0 for the others]", float),
    Flag("--gold LINKS", "Score the first pairs against these links, on stderr.", READ),
    Flag("-m --model MODEL", "Use this saved aligner, and do not train.", READ),
    "Training",
    Flag("--method", "Two HMMs trained to agree, one HMM, or IBM Model 1.  [default: joint]", METHODS),
    Flag("--reverse", "For hmm and ibm1: each source word gets one link at most."),
    Flag("--prefix N", f"The letters of a word that count, or 0 for all.  [default: {PREFIX}]", int),
    Flag("--save MODEL", "Keep the aligner in this file.", WRITTEN, callback=flags.not_stdout),
    *iteration_flags(ITERATIONS, "the checkpoint beside --save or -o"),
    "General",
    flags.encoding,
    flags.jobs,
    *flags.quiet,
)
def run(call: Invocation) -> None:
    """Link the words of a text and its translation.

    Give two files in which line n of one translates line n of the other, or one input of `source ||| target`
    lines. The text must be tokenised already. Each pair gets a line of i-j links, which count from 0, source first.

    \b
    Example:
      hmmtag align text.en text.fr -o text.links --save en-fr.aligner
      echo "the house ||| la maison" | hmmtag align -m en-fr.aligner
    """
    if len(call.inputs) > 2:
        raise UsageError("give two files, SOURCE and TARGET, or one of `source ||| target` lines")
    options = call.record(AlignOptions)
    options.check()
    if call.model is not None:
        refuse_given(ALREADY_TRAINED, log=call.log, resume=call.resume)
    if call.log == "-" and call.output in (None, "-"):
        raise UsageError("the log and the links cannot both go to stdout; give one of them a file")
    scorecard = None if call.gold is None else LinkScorecard(call.gold)

    def lines() -> Iterator[bytes]:
        for pairs, links in aligned(aligner, bitexts, call.jobs):
            yield as_json_lines(pairs, links) if call.json else as_lines(links)
            if scorecard:
                scorecard.add(links)

    with training_runtime(call, None if call.model else call.save or call.output) as runtime:
        call.announce_typing()
        read = read_bitexts(call.inputs, call.encoding)
        aligner, bitexts = aligner_for(scorecard.checked(read) if scorecard else read, options, runtime)
        write_results(call.output, lines())
        if scorecard:
            # This was asked for, so --quiet does not hide it.
            click.echo(scorecard.summary(), err=True)
