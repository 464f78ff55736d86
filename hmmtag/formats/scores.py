"""What `score` writes for each sentence."""

import re

from hmmtag.base.arrays import Floats, lengths_of, rows_of
from hmmtag.formats.writing import text_rows_of
from hmmtag.text.annotations import Annotations, Labels
from hmmtag.text.batch import Batch
from hmmtag.text.columns import Column, integers, join, join_groups, rewritten
from hmmtag.text.strings import Strings


def score_lines(batch: Batch, logprobs: Floats) -> bytes:
    """`LOGPROB<TAB>TOKENS<TAB>SENTENCE`, and then the other cells of the row that the sentence is from."""
    words = batch.words if batch.is_spaceless else rewritten(batch.words, b"\t\n\r", _one_cell)
    numbers = Strings.of([f"{logprob:.6f}\t" for logprob in logprobs.tolist()])
    parts: list[Column | Strings | str] = [numbers, integers(lengths_of(batch.bounds)), "\t"]
    parts.append(join_groups(batch.bounds, " ", words))
    records = text_rows_of(batch)
    if records:
        for cells in records.other_cells(batch.source).values():
            parts += ["\t", Column.of(list(map(_one_cell, cells)), rows_of(records.bounds))]
    return join(*parts, "\n").data


def score_records(batch: Batch, tagging: Labels, logprobs: Floats, viterbi_logprobs: Floats) -> bytes:
    """A JSON object a line. It begins with the other fields of the record that the sentence is from."""
    from hmmtag.formats.json_values import dumps
    from hmmtag.formats.jsonl import finite, list_fields, word_lists

    scores = [
        f'"logprob": {dumps(finite(total))}, "viterbi_logprob": {dumps(finite(best))}, '
        for total, best in zip(logprobs.tolist(), viterbi_logprobs.tolist())
    ]
    lists = word_lists(batch, Annotations(tagging), batch.bounds)
    own_fields: Column | str = ""
    records = text_rows_of(batch)
    if records:
        from hmmtag.formats.tables.records import clear_of

        added = ("logprob", "viterbi_logprob", *lists)
        rows = [
            "".join(
                f"{dumps(clear_of(name, added, row))}: {dumps(row[name])}, "
                for name in row
                if name != records.text_field
            )
            for row in records.rows
        ]
        own_fields = Column.of(rows, rows_of(records.bounds))
    return join("{", own_fields, Strings.of(scores), *list_fields(lists), "}\n").data


def _one_cell(text: str) -> str:
    return re.sub(r"[\t\n\r]", " ", text)
