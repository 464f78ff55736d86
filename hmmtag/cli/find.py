"""hmmtag find"""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import pairwise

import click
import numpy as np

from hmmtag.annotation.annotator import annotator_for
from hmmtag.annotation.finding import Finder, Matches, Pattern
from hmmtag.base.arrays import Ints, rows_of
from hmmtag.base.errors import HmmtagError, UsageError, quoted, refuse_given
from hmmtag.base.parallel import meanwhile, ordered_map
from hmmtag.cli import flags
from hmmtag.cli.flags import Count, Flag, Invocation, write_results
from hmmtag.formats.conllu import with_spacing
from hmmtag.formats.json_values import dumps
from hmmtag.formats.jsonl import escaped_for_json
from hmmtag.formats.tables.records import Records, clear_of
from hmmtag.formats.tables.rows import as_cell
from hmmtag.formats.tsv import as_cells, other_columns
from hmmtag.formats.writing import Piece, as_one_text, printable
from hmmtag.storage.loading import load_model
from hmmtag.text.batch import FEW_WORDS, Annotations, Batch
from hmmtag.text.strings import Column, Strings, distinct_rows, integers, join, rewritten, separated, terminal_width

FORMATS = ("csv", "tsv", "jsonl")
WIDTH = 5
# The columns of numbers, which JSON has without quotes.
_NUMBERS = ("line", "count")
# The first bytes of what would end a cell or a line, or be obeyed by a terminal.
_CONTROL_BYTES = bytes(range(32)) + b"\x7f\xc2"
_CELLS_A_WORD = 7


@flags.command(
    "find",
    click.Argument(["pattern"]),
    flags.inputs("[INPUT]..."),
    flags.model,
    flags.dictionary,
    "Writing the output",
    flags.output,
    Flag("--width N", f"Words on each side.  [default: {WIDTH}]", Count(0, 1000)),
    Flag("--count", "Count the matches by their lemmas."),
    Flag("--count-forms", "Count the matches as they were typed."),
    Flag("--by NAME", "Count apart for each value of this column or field, or for each file."),
    Flag("--to", "Write a table with a header, or JSON Lines.  [default: by -o]", FORMATS),
    flags.keep_columns,
    *flags.reading,
    flags.text_column,
    flags.lemma_column,
    *flags.general(),
)
def run(call: Invocation) -> None:
    """Find or count a pattern of words, tags and lemmas.

    PATTERN is a row of tags such as NOUN, words such as "dogs?"%c, conditions such as [lemma="take" & tag!="NOUN"],
    and [] for any word, with ? * + {m,n} | and ( ) over them. INPUT is as for tag. Labels that it has are used,
    and the rest are filled in.

    \b
    Example:
      hmmtag find '[lemma="take"] []{0,3} "off|up"' novels/
      hmmtag find 'ADJ* NOUN+' reviews.csv --text-column review --count --by stars
    """
    pattern = Pattern(call.pattern)
    call.to = call.asked_format()
    is_counting = call.count or call.count_forms
    _check(call, is_counting)

    wanted = ["tags", "lemmas"] if call.to and not is_counting else ["lemmas"] * call.count
    model = load_model(call.model)
    annotator = annotator_for(model, call.dictionary, call.reading)
    finder = Finder(pattern, annotator, wanted, call.tagset)
    reading = model.reading(call.reading)._replace(
        tags="kept",
        lemmas=True,
        morphology=True,
        tagset=call.tagset,
        model_tags=model.tags,
        group_column=None if call.by == "file" else call.by,
    )
    batches = finder.checked(call.read(reading, annotator.splitter))
    batches = call.checked_for_english(batches)
    batches = meanwhile(annotator.decoder.preparations(), batches, call.jobs)
    found = partial(ordered_map, items=batches, jobs=call.jobs, is_small=lambda batch: len(batch.words) < FEW_WORDS)
    pieces: Iterable[Piece]
    if is_counting:
        pieces = [_counts(found(lambda batch: _tally(finder.find(batch), call)), call)]
    else:
        place_width = _place_width(call) if call.output in (None, "-") and os.isatty(1) else None
        pieces = found(lambda batch: _concordance(finder.find(batch), call, place_width))
    write_results(call.output, as_one_text(pieces, takes_folder=False))


def _check(call: Invocation, is_counting: bool) -> None:
    if call.to not in (None, *FORMATS):
        raise UsageError(f"matches cannot be written as {call.to}; give --to one of {', '.join(FORMATS)}")
    if call.count:
        refuse_given("with --count", count_forms=call.count_forms)
    if is_counting:
        refuse_given("to counts", width=call.width, keep_columns=call.keep_columns)
    else:
        refuse_given("without --count or --count-forms", by=call.by)
    if not call.to:
        refuse_given("without --to", keep_columns=call.keep_columns)


def _as_typed(batch: Batch, openings: list[Ints], closings: list[Ints]) -> list[Strings]:
    """The text between each cut and the next, with one space for each run of white space.

    A cut is the position of a word. Inside a token, an opening moves back to its start and a closing on to its end.
    """
    batch, touches_next = with_spacing(batch)
    tokens = batch.typed()
    forms = tokens.spellings or tokens.forms
    spaced = join(forms, Column.of([" ", ""], touches_next))
    form_ends = spaced.starts + forms.ends - forms.starts
    token_of_word = rows_of(tokens.bounds)
    token_cuts = [token_of_word[cut] for cut in openings] + [token_of_word[cut - 1] + 1 for cut in closings]
    texts = []
    for firsts, ends in pairwise(token_cuts):
        starts = spaced.starts.take(firsts, mode="clip")
        texts.append(Strings(spaced.data, starts, np.where(ends <= firsts, starts, form_ends[ends - 1])))
    return texts


def _concordance(matches: Matches, call: Invocation, place_width: int | None) -> Piece:
    """With a `place_width`, it is lined up for a terminal."""
    batch, _, starts, ends = matches
    width = WIDTH if call.width is None else call.width
    sentences = matches.sentences()
    before = np.maximum(starts - width, batch.bounds[sentences])
    after = np.minimum(ends + width, batch.bounds[sentences + 1])
    parts = dict(zip(("left", "match", "right"), _as_typed(batch, [before, starts], [ends, after])))
    files = Strings.repeated(printable(batch.source), len(starts))
    lines = integers(batch.sentences_before + 1 + sentences if batch.lines is None else batch.lines[starts])

    if not call.to:
        cells = [join(files, ":", lines), *parts.values()]
        return _plain_rows(cells) if place_width is None else _lined_up(cells, place_width, _CELLS_A_WORD * width)
    blanks = Strings.repeated("", len(starts))
    columns = {"file": files, "line": lines, **parts, "lemmas": blanks, "tags": blanks} | matches.labels()
    records = batch.source_text
    if call.to == "jsonl" and isinstance(records, Records):
        fields = Strings.of(list(records.json_fields(columns, ", %s: %s")))
        piece = _table(columns, call.to, fields.take(records.of_words(batch)[starts]))
    else:
        others = _other_cells(matches)
        piece = _table(columns | {clear_of(name, columns, others): cells for name, cells in others.items()}, call.to)
    return piece._replace(source=batch.source)


def _other_cells(matches: Matches) -> dict[str, Strings]:
    """In a table of words, those of each match's first word. Its labels are columns of the match already."""
    columns = other_columns(matches.batch, Annotations.given_in(matches.batch))
    return {name: column.take(matches.starts) for name, column in columns.items()}


# The group, the lemmas or text, and the count of each distinct match.
_Tally = tuple[list[str], list[str], list[int]]


def _tally(matches: Matches, call: Invocation) -> _Tally:
    batch, annotations, starts, ends = matches
    if not batch.sentence_count:
        return [], [], []
    if call.count_forms:
        [keys] = _as_typed(batch, [starts], [ends])
    elif annotations.lemmas is None:
        raise HmmtagError(f"{batch.source}: neither the model nor this input has lemmas to count; give --count-forms")
    else:
        keys = matches.joined(annotations.lemmas)
    groups = _groups(matches, call.by) if call.by else Strings.repeated("", len(keys))
    numbers, firsts = distinct_rows(groups, keys) if call.by else distinct_rows(keys)
    return groups.take(firsts).tolist(), keys.take(firsts).tolist(), np.bincount(numbers).tolist()


def _groups(matches: Matches, by: str) -> Strings:
    """A table's own column `file` comes before the table's name."""
    batch = matches.batch
    records = batch.source_text
    names = records.fields if isinstance(records, Records) else batch.other_cells.columns if batch.other_cells else ()
    if by == "file" and by not in names:
        return Strings.repeated(printable(batch.source), len(matches.starts))
    if not names:
        advice = "give --text-column if it is a table, or count --by file"
        raise UsageError(f"{batch.source}: this input has no column {quoted(by)} for --by; {advice}")
    if by != "file" and len(names) != 1:
        raise UsageError(f"{batch.source}: --by takes the name of one column, not {quoted(by)}")
    return _other_cells(matches)[by if by in names else next(iter(names))]


def _counts(tallies: Iterator[_Tally], call: Invocation) -> Piece:
    """Group by group, the commonest first and then in sorted order."""
    counters: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for tally in tallies:
        for group, key, count in zip(*tally):
            counter = counters[group]
            counter[key] = counter.get(key, 0) + count
    groups: list[str] = []
    keys: list[str] = []
    counts: list[int] = []
    # Whole numbers sort by their value.
    for group in sorted(counters, key=lambda group: group.zfill(20) if group.isdecimal() else group):
        ranked = sorted(sorted(counters[group]), key=counters[group].__getitem__, reverse=True)
        groups += [group] * len(ranked)
        keys += ranked
        counts += map(counters[group].__getitem__, ranked)
    columns = {
        "count": integers(np.array(counts, np.int64)),
        "match" if call.count_forms else "lemmas": Strings.of(keys),
    }
    if call.by:
        columns = {clear_of(call.by, [*columns, *_NUMBERS], ()): Strings.of(groups)} | columns
    return _table(columns, call.to) if call.to else _plain_rows(list(columns.values()))


def _table(columns: dict[str, Strings], format: str, more_fields: Strings | str = "") -> Piece:
    if format == "jsonl":
        parts: list[Strings | str] = []
        for name, cells in columns.items():
            quote = "" if name in _NUMBERS else '"'
            parts += [", ", f"{dumps(name)}: {quote}", escaped_for_json(cells), quote]
        return Piece(join("{", *parts[1:], more_fields, "}\n").data)
    delimiter = "," if format == "csv" else "\t"
    header = delimiter.join(as_cell(name, delimiter) for name in columns) + "\n"
    rows = join(*separated([as_cells(cells, delimiter) for cells in columns.values()], delimiter), "\n")
    return Piece(rows.data, header.encode(errors="replace"))


def _plain_rows(columns: list[Strings]) -> Piece:
    return Piece(join(*separated(list(map(_without_controls, columns)), "\t"), "\n").data)


def _without_controls(cells: Strings) -> Strings:
    """A tab or a line end becomes a space, and any other control character its escape, such as \\x1b."""

    def spelled(control: re.Match[str]) -> str:
        return " " if control[0].isspace() else f"\\x{ord(control[0]):02x}"

    return rewritten(cells, _CONTROL_BYTES, lambda cell: re.sub("[\0-\x1f\x7f-\x9f]", spelled, cell))


def _place_width(call: Invocation) -> int:
    return max(terminal_width(printable(each.name)) for each in call.files()) + len(":99999")


def _lined_up(columns: list[Strings], place_width: int, left_width: int) -> Piece:
    """The widths are fixed, since the first lines are written before the rest are known."""
    lines = []
    for place, left, match, right in zip(*(_without_controls(cells).tolist() for cells in columns)):
        if terminal_width(left) > left_width:
            left = left[-left_width:]
            while terminal_width(left) >= left_width:
                left = left[1:]
            left = "…" + left
        padding = " " * (place_width - terminal_width(place) + left_width - terminal_width(left))
        if not os.environ.get("NO_COLOR"):
            place, match = click.style(place, fg="magenta"), click.style(match, fg="red", bold=True)
        lines.append(f"{place} {padding}{left}  {match}  {right}".rstrip() + "\n")
    return Piece("".join(lines).encode(errors="replace"))
