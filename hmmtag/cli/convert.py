"""hmmtag convert"""

from collections.abc import Iterator

import numpy as np

from hmmtag.base.errors import UsageError, refuse_given
from hmmtag.base.files import check_output
from hmmtag.cli import flags
from hmmtag.cli.flags import READ, Flag, Invocation, write_results
from hmmtag.cli.outputs import Written, format_for, lacked_by, write_pieces
from hmmtag.formats.options import FORMATS, OUTPUT_FORMATS, ReadOptions
from hmmtag.formats.word_lists.dictionary import read_entries, write_dictionary
from hmmtag.formats.writing import Writer
from hmmtag.storage.loading import load_model
from hmmtag.text.batch import Annotations, Batch, Labels
from hmmtag.text.tagsets import is_ud_tag


@flags.command(
    "convert",
    flags.inputs("[INPUT]..."),
    Flag("--to", "The output's format.  [default: by -o, or the input]", (*OUTPUT_FORMATS, "dictionary")),
    flags.outputs,
    flags.structure,
    flags.keep_columns,
    flags.model,
    Flag("--dictionary FILE", "In raw text, each of its words is one token.", READ),
    *flags.reading,
    flags.lemma_column,
    flags.text_column,
    *flags.general(),
)
def run(call: Invocation) -> None:
    """Write a corpus in another format.

    Tags are kept. Raw text is tokenised as the model expects, and not tagged. A word or tag that the
    output's format cannot hold is an error.

    \b
    Example:
      hmmtag convert corpus.conllu --column xpos --to tsv
      hmmtag convert corpus.conllu --to dictionary -o tags.tsv
    """
    to = call.asked_format()
    reading = call.reading._replace(lemmas=to in ("conllu", "xml"), to=to)
    call.check_separator(to)
    with_raw_text = [name for name, format in FORMATS.items() if format.is_prose or "text_column" in format.takes]
    if call.model and not call.dictionary and not call.may_be_read_as(with_raw_text):
        raise UsageError("`convert` uses -m only to cut raw text; run `hmmtag tag` to tag")
    if to:
        asked = {"lemmas": "lemma_column", "structure": "structure", "keep_columns": "keep_columns"}
        lacked = list(asked) if to == "dictionary" else lacked_by(to, asked)
        refuse_given(f"to --to {to}; try tsv or conllu", **{asked[name]: getattr(call, asked[name]) for name in lacked})
    if to == "dictionary" and call.writes_folder:
        check_output(call.output or "", [])
    model = load_model(call.model)
    if call.dictionary:
        model = model.with_dictionary(read_entries(call.dictionary, reading.for_another_file(), model.tags))
    reading = reading._replace(model_tags=model.tags, tags="required" if to == "dictionary" else "optional")
    batches = call.read(reading, model.splitter())
    if to == "dictionary":
        write_results(call.output, [write_dictionary(batches)])
    else:
        extras = [name for name in ("structure", "keep_columns") if getattr(call, name)]
        write_pieces(call, _converted(batches, reading, extras), extras)


def _converted(batches: Iterator[Batch], reading: ReadOptions, extras: list[str]) -> Iterator[Written]:
    # The first tags of each input choose their column in CoNLL-U.
    conllu_columns: dict[str, str] = {}
    for batch in batches:
        format = format_for(batch.format, reading.to, extras)
        if format == "slash" and not reading.to and not batch.tags and batch.format not in ("slash", "brackets"):
            format = "tokens"
        is_copied = format == batch.format == "conllu" and not reading.tagset
        tagging = None if batch.tags is None or is_copied else Labels.of(batch.tags)
        writer = Writer(format, reading.separator, keeps_upos_valid=True, structure=reading.structure)
        space_warning = None
        if format == "conllu":
            if tagging and tagging.names:
                column = conllu_columns.setdefault(batch.source, _conllu_column(tagging, reading))
                writer = writer._replace(column=column)
            batch, space_warning = writer.without_spaces(batch)
        writer.check_reversible(batch)
        feats = Labels.of(batch.feats) if batch.feats and batch.format == "xml" else None
        yield writer.piece(batch, Annotations(tagging, batch.lemmas, feats=feats)), space_warning


def _conllu_column(tagging: Labels, reading: ReadOptions) -> str:
    """A tag set stays in one column. A few slips do not make UD's tags another set, but a `.` for punctuation does."""
    is_ud = np.array(list(map(is_ud_tag, tagging.names)), bool)
    is_ud_set = is_ud[tagging.numbers].mean() > 0.99 and "." not in tagging.names
    return "upos+feats" if is_ud_set and not reading.tagset and reading.column != "xpos" else "xpos"
