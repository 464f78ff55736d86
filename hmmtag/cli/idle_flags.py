"""Flags that turn out to do nothing, once the input is seen. Scripts may give them, so they only get a warning."""

from collections.abc import Iterable, Iterator

from hmmtag.base.errors import warn
from hmmtag.cli.flags import was_given
from hmmtag.cli.outputs import Output, format_for
from hmmtag.formats.registry import FORMATS, format_named_by
from hmmtag.formats.writing import text_rows_of
from hmmtag.text.batch import Batch


def watching_flags(
    batches: Iterable[Batch], output: Output, column_is_written: bool = False, model_only_cuts: bool = False
) -> Iterator[Batch]:
    """The same batches, with the warnings at their end."""
    has_separator, has_column, has_model = map(was_given, ("separator", "column", "model"))

    def watched() -> Iterator[Batch]:
        read: set[str] = set()
        written: set[str] = set()
        has_raw_text = False
        for batch in batches:
            if batch.sentence_count:
                read.add(batch.format)
                written.add(format_for(batch, output))
                has_raw_text = has_raw_text or FORMATS[batch.format].is_prose or bool(text_rows_of(batch))
            yield batch
        if not read:
            return
        if has_separator and "slash" not in read | written:
            warn("--separator does nothing here, for it applies only to the format slash; give --to slash")
        if has_column and column_is_written and "conllu" not in written:
            warn("--column does nothing here, for it says where tags go in CoNLL-U; give --to conllu, or -m")
        if has_model and model_only_cuts and not has_raw_text:
            warn("-m does nothing here, for `convert` uses a model only to cut raw text; run `hmmtag tag` to tag")
        _warn_of_misleading_name(output, written)

    return watched()


def _warn_of_misleading_name(output: Output, written: set[str]) -> None:
    path = output.invocation.output or ""
    named = format_named_by(path)
    # Any text may be named .txt.
    if named and FORMATS[named].holds is not None and named != "tokens" and not output.format and named not in written:
        warn(f"{path}: this is written as {min(written)}, whatever its name; give --to {named}")
