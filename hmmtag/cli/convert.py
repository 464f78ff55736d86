"""hmmtag convert"""

from collections.abc import Iterator

import click
import numpy as np

from hmmtag.base.errors import UsageError, refuse_given, warn
from hmmtag.cli import flags as shared
from hmmtag.cli.console import model_for, read_inputs, write_results
from hmmtag.cli.flags import Invocation
from hmmtag.cli.outputs import Output, asked_format, format_for, write_pieces
from hmmtag.formats.conllu_writing import is_ud_tag
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.registry import FORMATS, OUTPUT_FORMATS
from hmmtag.formats.word_lists.dictionary import read_entries, write_dictionary
from hmmtag.formats.writing import Piece, Writer
from hmmtag.text.annotations import Annotations, Labels
from hmmtag.text.batch import Batch


@click.command("convert", cls=shared.GroupedCommand)
@shared.inputs("[INPUT]...")
@click.option(
    "--to",
    type=click.Choice([*OUTPUT_FORMATS, "dictionary"]),
    help="The output's format.  [default: by -o, or the input]",
)
@shared.outputs
@shared.structure
@shared.keep_columns
@shared.model
@shared.path_option("--dictionary", metavar="FILE", help="In raw text, each of its words is one token.")
@shared.reading
@shared.lemma_column
@shared.text_column
@shared.common("Short for --to jsonl.")
@shared.in_records
def command(invocation: Invocation, reading: ReadOptions) -> None:
    """Write a corpus in another format.

    Tags are kept. Raw text is tokenised as the model expects, and not tagged. A word or tag that the
    output's format cannot hold is an error.

    \b
    Example:
      hmmtag convert corpus.conllu --column xpos --to tsv
      hmmtag convert corpus.conllu --to dictionary -o tags.tsv
    """
    to = asked_format(invocation)
    reading = reading._replace(
        tags="required" if to == "dictionary" else "optional", lemmas=to in ("conllu", "xml"), to=to
    )
    reading.check()
    shared.check_separator(to, invocation, reading)
    with_raw_text = [name for name, format in FORMATS.items() if format.is_prose or "text_column" in format.takes]
    if invocation.model and not invocation.dictionary and not shared.may_be_read_as(with_raw_text, invocation, reading):
        raise UsageError("`convert` uses -m only to cut raw text; run `hmmtag tag` to tag")
    if to:
        held = () if to == "dictionary" else FORMATS[to].holds or ()
        asked = {"lemmas": "lemma_column", "structure": "structure", "keep_columns": "keep_columns"}
        lacked = {flag: getattr(reading, flag) for extra, flag in asked.items() if extra not in held}
        refuse_given(f"to --to {to}; try tsv or conllu", **lacked)
    model = model_for(invocation, may_write_folder=to != "dictionary")
    if invocation.dictionary:
        model = model.with_dictionary(read_entries(invocation.dictionary, reading.for_another_file(), model.tags))
    batches = read_inputs(invocation, reading._replace(model_tags=model.tags), model.splitter())
    if to == "dictionary":
        write_results(invocation.output, [write_dictionary(batches)])
        return
    output = Output(invocation, to, tuple(name for name in ("structure", "keep_columns") if getattr(reading, name)))
    write_pieces(output, _converted(batches, output, reading))


def _converted(batches: Iterator[Batch], output: Output, reading: ReadOptions) -> Iterator[Piece]:
    # The first tags of each input choose their column in CoNLL-U.
    conllu_columns: dict[str, str] = {}
    has_warned_of_spaces = False
    for batch in batches:
        format = format_for(batch, output)
        if format == "slash" and not output.format and not batch.tags and batch.format not in ("slash", "brackets"):
            format = "tokens"
        tagging = None if batch.tags is None else Labels.of(batch.tags)
        writer = Writer(format, reading.separator, keeps_upos_valid=True, structure=reading.structure)
        if format == batch.format == "conllu" and not reading.tagset:
            tagging = None
        if format == "conllu":
            if tagging and tagging.names:
                column = conllu_columns.setdefault(batch.source, _conllu_column(tagging, reading))
                writer = writer._replace(column=column)
            batch, space_warning = writer.without_spaces(batch)
            if space_warning and not has_warned_of_spaces:
                has_warned_of_spaces = True
                warn(space_warning)
        writer.check_reversible(batch)
        feats = Labels.of(batch.feats) if batch.feats and batch.format == "xml" else None
        yield writer.piece(batch, Annotations(tagging, batch.lemmas, feats=feats))


def _conllu_column(tagging: Labels, reading: ReadOptions) -> str:
    """A tag set stays in one column. A few slips do not make UD's tags another set, but a `.` for punctuation does."""
    is_ud = np.array(list(map(is_ud_tag, tagging.names)), bool)
    is_ud_set = is_ud[tagging.numbers].mean() > 0.99 and "." not in tagging.names
    return "upos+feats" if is_ud_set and not reading.tagset and reading.column != "xpos" else "xpos"
