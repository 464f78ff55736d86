"""hmmtag convert"""

from collections.abc import Iterator
from typing import Any

import click
import numpy as np

from hmmtag.cli import flags as shared
from hmmtag.cli.console import check_paths_of, read_inputs, write_results
from hmmtag.cli.flags import Flags, invocation_of, output_format, read_options, refuse_flags
from hmmtag.cli.outputs import Output, format_for, write_pieces
from hmmtag.errors import warn
from hmmtag.formats.conllu_cells import is_ud_tag
from hmmtag.formats.registry import FORMATS, OUTPUT_FORMATS
from hmmtag.formats.word_lists.dictionary import write_dictionary
from hmmtag.formats.writing import Piece, Writer
from hmmtag.storage.loading import load_model
from hmmtag.text.annotations import Annotations, Labels
from hmmtag.text.batch import Batch


@click.command("convert", cls=shared.GroupedCommand)
@shared.inputs("[INPUT]...")
@click.option(
    "--to",
    type=click.Choice([*OUTPUT_FORMATS, "dictionary"]),
    help="The output's format.  [default: the input's, or else slash or tokens]",
)
@shared.outputs
@shared.model
@shared.reading
@shared.lemma_column
@shared.text_column
@shared.common("Short for --to jsonl.")
def command(**flags: Any) -> None:
    """Write a corpus in another format.

    Tags are kept. Raw text is tokenised as the model expects, and not tagged. A word or tag that the
    output's format cannot hold is an error.

    \b
    Example:
      hmmtag convert corpus.conllu --column xpos --to tsv
      hmmtag convert corpus.conllu --to dictionary -o tags.tsv
    """
    to = output_format(flags["to"], flags["json"])
    options = read_options(flags, tags="required" if to == "dictionary" else "optional", lemmas=to == "conllu")
    if to == "dictionary" or (to and "lemmas" not in (FORMATS[to].holds or ())):
        refuse_flags(flags, ["lemma_column"], f"to --to {to}; try tsv or conllu")
    check_paths_of(flags, may_write_folder=to != "dictionary")
    batches = read_inputs(invocation_of(flags), options, load_model(flags["model"]).splitter())
    if to == "dictionary":
        write_results(flags["output"], [write_dictionary(batches)])
    else:
        output = Output(invocation_of(flags), to)
        write_pieces(output, _converted(batches, output, flags))


def _converted(batches: Iterator[Batch], output: Output, flags: Flags) -> Iterator[Piece]:
    # The first tags of each input choose their column in CoNLL-U.
    conllu_columns: dict[str, str] = {}
    has_warned_of_spaces = False
    for batch in batches:
        format = format_for(batch, output)
        if format == "slash" and not flags["to"] and not batch.tags and batch.format not in ("slash", "brackets"):
            format = "tokens"
        tagging = None if batch.tags is None else Labels.of(batch.tags)
        writer = Writer(format, flags["separator"] or "/", keeps_upos_valid=True)
        if format == batch.format == "conllu" and not flags["tagset"]:
            tagging = None
        if format == "conllu":
            if tagging and tagging.names:
                writer = writer._replace(column=conllu_columns.setdefault(batch.source, _conllu_column(tagging, flags)))
            batch, space_warning = writer.without_spaces(batch)
            if space_warning and not has_warned_of_spaces:
                has_warned_of_spaces = True
                warn(space_warning)
        writer.check_reversible(batch)
        yield writer.piece(batch, Annotations(tagging, batch.lemmas))


def _conllu_column(tagging: Labels, flags: Flags) -> str:
    """A tag set stays in one column. A few slips do not make UD's tags another set, but a `.` for punctuation does."""
    is_ud = np.array(list(map(is_ud_tag, tagging.names)), bool)
    is_ud_set = is_ud[tagging.numbers].mean() > 0.99 and "." not in tagging.names
    return "upos+feats" if is_ud_set and not flags["tagset"] and flags["column"] != "xpos" else "xpos"
