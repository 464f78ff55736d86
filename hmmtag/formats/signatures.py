"""The content by which a format can be told from any other. Each test is given the first lines of an input."""

import re
from itertools import islice

CONLLU_ROW = r"\d+([-.]\d+)?(\t[^\t\n]*){9}"
JSON_ARRAY = r'\[\s*\{\s*"'
_MARKUP = r"<[/!?]?(--|[^\W\d])[^\t]*>"
_TAGGED_WORD = r"[^\t]+\t[^\t ]+(\t|$)"
_CUE_TIMES = r"\d+:\d\d:\d\d,\d+ --> \d"


def filled_rows(rows: list[str]) -> list[str]:
    return [row for row in map(str.strip, rows[:500]) if row]


def is_conllu(rows: list[str]) -> bool:
    if any(re.match(r"# ?global\.columns ?=", row.lstrip()) for row in rows[:5]):
        return True
    first = next((row for row in rows if row.strip() and not row.startswith("#")), "")
    is_declared = any(row.startswith(("# sent_id", "# text =")) for row in rows[:20])
    # CoNLL-2009 begins alike, but has more columns. Spreadsheets pad rows with empty ones.
    return bool(re.fullmatch(rf" *{CONLLU_ROW}\s*", first) or (is_declared and re.match(r"1(-\d+)?\s", first)))


def is_tagged_vertical(rows: list[str]) -> bool:
    """Lines of markup, and after them words with columns."""
    markup, others = _markup_and_other_rows(rows)
    if not markup or not others or filled_rows(rows)[0] != markup[0] or not re.match(_TAGGED_WORD, others[0]):
        return False
    return not re.match(r"(?i)<(!doctype html|html|style|script)", markup[0]) and not others[0].endswith("{")


def is_vertical(rows: list[str]) -> bool:
    """Also a bare word after `<s>`, or words with columns that have markup among them."""
    markup, others = _markup_and_other_rows(rows)
    if not markup or not others:
        return False
    filled = filled_rows(rows)
    first = filled.index(others[0])
    if first == 0:
        return all(re.match(_TAGGED_WORD, row) for row in others)
    return " " not in others[0] and bool(re.fullmatch(r"<s( .*)?>", filled[first - 1]))


def _markup_and_other_rows(rows: list[str]) -> tuple[list[str], list[str]]:
    markup: list[str] = []
    others: list[str] = []
    for row in filled_rows(rows) if any("<" in row for row in rows[:500]) else []:
        (markup if row[0] == "<" and re.fullmatch(_MARKUP, row) else others).append(row)
    return markup, others


def is_markup_document(rows: list[str]) -> bool:
    return bool(re.match(r"(?i)<(\?xml|!doctype|html|tei|teicorpus)[\s>]", _start(rows, 1) + "\n"))


def is_json(rows: list[str]) -> bool:
    start = _start(rows, 3)
    return start[:1] in ("[", "{") and bool(re.match(rf'{JSON_ARRAY}|\{{\s*"', start))


def is_json_with_text(rows: list[str]) -> bool:
    return is_json(rows) and bool(re.search(r'"(tokens|text)"\s*:', _start(rows, 50)))


def is_subtitles(rows: list[str]) -> bool:
    return bool(re.match(rf"WEBVTT\s|\d+\n{_CUE_TIMES}", _start(rows, 2) + "\n"))


def _start(rows: list[str], count: int) -> str:
    """So many rows that are not blank."""
    return "\n".join(islice(filter(None, map(str.strip, rows)), count))
