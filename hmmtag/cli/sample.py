"""hmmtag sample"""

from collections.abc import Iterator

import click

from hmmtag.cli import flags as shared
from hmmtag.cli.console import model_for, write_results
from hmmtag.cli.flags import Invocation
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.registry import OUTPUT_FORMATS
from hmmtag.formats.writing import Piece, Writer, as_one_text
from hmmtag.hmm.decoder import Decoder
from hmmtag.hmm.sampling import LENGTH_WITHOUT_END, LONGEST_WITH_END, Sampler
from hmmtag.text.annotations import Annotations
from hmmtag.text.batch import Batch, in_groups

_TOKENS_AT_ONCE = 2000


@click.command("sample")
@shared.model
@click.option("-n", "count", type=shared.Count(0), default=10, metavar="N", help="How many sentences.  [default: 10]")
@click.option(
    "--max-length",
    type=shared.Count(1, 10**7),
    metavar="N",
    help=f"Cut sentences at N words.  [default: {LONGEST_WITH_END}, or {LENGTH_WITHOUT_END} with no end state]",
)
@shared.output
@click.option(
    "--to",
    type=click.Choice([name for name in OUTPUT_FORMATS if name != "xml"]),
    help="The output's format.  [default: slash]",
)
@shared.separator
@shared.common("Short for --to jsonl.")
@shared.in_records
def command(invocation: Invocation, reading: ReadOptions, count: int, max_length: int | None) -> None:
    """Generate tagged sentences from a model.

    A word that the model knows only by its class is written as that class, such as <initCap>. A Gaussian
    model writes numbers, or with word vectors the nearest word.

    \b
    Example:
      hmmtag sample -n 5 --seed 1
    """
    format = invocation.output_format() or "slash"
    reading.check()
    shared.check_separator(format, invocation, reading)
    model = model_for(invocation)
    sampler = Sampler(Decoder(model).lattices, invocation.seed)
    writer = Writer(format, reading.separator, model.conllu_column())
    sentences = (sampler.sentence(max_length) for _ in range(count))

    def pieces() -> Iterator[Piece]:
        done = 0
        for group in in_groups(sentences, _TOKENS_AT_ONCE):
            batch = Batch.of_pairs(group)._replace(source="<sample>", sentences_before=done)
            yield writer.piece(writer.without_spaces(batch)[0], Annotations.given_in(batch))
            done += len(group)

    write_results(invocation.output, as_one_text(pieces()))
