"""hmmtag sample"""

from collections.abc import Iterator
from typing import Any

import click

from hmmtag.cli import flags as shared
from hmmtag.cli.console import check_paths_of, write_results
from hmmtag.cli.flags import output_format, read_options
from hmmtag.formats.registry import OUTPUT_FORMATS
from hmmtag.formats.writing import Piece, Writer, as_one_text
from hmmtag.inference.decoder import Decoder
from hmmtag.inference.sampling import LENGTH_WITHOUT_END, LONGEST_WITH_END, Sampler
from hmmtag.storage.loading import load_model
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
@click.option("--to", type=click.Choice(OUTPUT_FORMATS), help="The output's format.  [default: slash]")
@shared.separator
@shared.common("Short for --to jsonl.")
def command(**flags: Any) -> None:
    """Generate tagged sentences from a model.

    A word that the model knows only by its class is written as that class, such as <initCap>. A Gaussian
    model writes numbers, or with word vectors the nearest word.

    \b
    Example:
      hmmtag sample -n 5 --seed 1
    """
    format = output_format(flags["to"], flags["json"]) or "slash"
    separator = read_options(flags).separator
    check_paths_of(flags)
    model = load_model(flags["model"])
    sampler = Sampler(Decoder(model).lattices, flags["seed"])
    writer = Writer(format, separator, model.conllu_column())
    sentences = (sampler.sentence(flags["max_length"]) for _ in range(flags["count"]))

    def pieces() -> Iterator[Piece]:
        done = 0
        for group in in_groups(sentences, _TOKENS_AT_ONCE):
            batch = Batch.of_pairs(group)._replace(source="<sample>", sentences_before=done)
            yield writer.piece(writer.without_spaces(batch)[0], Annotations.given_in(batch))
            done += len(group)

    write_results(flags["output"], as_one_text(pieces()))
