"""What `evaluate` and `check` find: in tables for the terminal, and as a page that needs no other file or script."""

import os
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import fields
from html import escape
from math import log
from typing import NamedTuple

from hmmtag.evaluation.metrics import Evaluation, Findings, RawEvaluation
from hmmtag.evaluation.scorecard import Mistake, Pairs, Scorecard, count_right, margins

CONFUSIONS_SHOWN = 10
MOST_MAPPED_TAGS = 25
LONGEST_LABEL = 12
# The size of the learning curve, and the room around it for its labels.
_WIDTH, _HEIGHT, _MARGIN = 560, 260, 48

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2128; background: #fff; max-width: 90rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h2 { margin: 2.2rem 0 .3rem } h3 { margin: 1.2rem 0 .2rem; font-size: 1rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .7rem; text-align: right; white-space: nowrap } .note { color: #59636e }
.figures { overflow: auto; max-height: 34rem; display: inline-block; max-width: 100% } .scroll { overflow: auto }
.figures tr { border-bottom: 1px solid #e4e7eb } .figures th { position: sticky; top: 0; background: #fff }
.left { text-align: left } .left:last-child { white-space: normal }
.map { font-size: 12px } .map th { white-space: nowrap; font-weight: 500; padding: .15rem .3rem; text-align: right }
.map td { min-width: 1.6rem; height: 1.5rem; padding: 0 .1rem; text-align: center; white-space: nowrap;
  border: 1px solid #eef0f3 }
.map thead th { vertical-align: bottom; text-align: center }
.map thead span { writing-mode: vertical-rl; transform: rotate(180deg) }
.right { background: #e3efe5; color: #3c5a44 } mark { background: #ffe08a; padding: 0 .15em }
ul { margin: 0; padding-left: 1.2rem } li .note { font-size: 12px; margin-left: .5rem }
"""


class Table(NamedTuple):
    rows: list[list[str]]
    # The columns that are set flush left.
    left: Collection[int] = (0,)


def _interval(figures: Evaluation | Findings) -> str:
    return "95% interval {:.2%} to {:.2%}".format(*figures.accuracy_interval)


def headline(evaluation: Evaluation | RawEvaluation) -> Table:
    """A name, a figure and a remark for each overall figure that applies."""
    values = dict(vars(evaluation))
    if isinstance(evaluation, Evaluation):
        unlabelled = evaluation.unlabelled_tokens
        columns = {"XPOS": evaluation.xpos_accuracy, "features": evaluation.feats_accuracy}
        others = [name for name, figure in columns.items() if figure is not None]
        values |= {
            "interval": _interval(evaluation),
            "left_out": f", and {unlabelled:,} left out for lack of a gold tag" if unlabelled else "",
            "known_tokens": evaluation.tokens - (evaluation.unknown_tokens or 0),
            "alone": "" if evaluation.upos_accuracy is None else " alone",
            "columns": "UPOS, XPOS and features" if len(others) == 2 else " and ".join(["UPOS", *others]),
        }
    rows = []
    for field in sorted(fields(evaluation), key=lambda field: field.metadata.get("line", 0)):
        if field.metadata and values[field.name] is not None:
            name, remark = (field.metadata[part].format_map(values) for part in ("name", "remark"))
            rows.append([name, f"{values[field.name]:.2%}", remark])
    if values.get("many_to_one") is not None:
        rows = rows[-3:]  # the other figures mean nothing for induced classes
    if against := values.get("against"):
        low, high = (100 * bound for bound in against["difference_interval"])
        gap = f"{100 * against['difference']:+.2f} points (95% interval {low:+.2f} to {high:+.2f})"
        rows.append(["other model", f"{against['accuracy']:.2%}", f"ours is {gap}, p = {against['p_value']:.3f}"])
    return Table(rows, left=(0, 2))


def tag_table(evaluation: Evaluation) -> Table:
    """Induced classes never equal a gold tag, so for them it is empty."""
    rows = [["tag", "precision", "recall", "F1", "tokens"]]
    for tag, figures in evaluation.per_tag.items():
        shares = [f"{figures[name]:.2%}" for name in ("precision", "recall", "f1")]
        rows.append([tag, *shares, f"{figures['support']:,}"])
    return Table(rows if evaluation.many_to_one is None else [])


def confusion_table(evaluation: Evaluation) -> Table:
    rows = [[row["gold"], row["predicted"], f"{row['count']:,}"] for row in evaluation.confusions[:CONFUSIONS_SHOWN]]
    return Table(rows and [["gold", "predicted", "tokens"], *rows], left=(0, 1))


def summary_of(findings: Findings) -> str:
    return f"{_interval(findings)}; {findings.tokens:,} tokens in {findings.folds} folds"


def _bracketed(mistake: Mistake) -> str:
    return " ".join(" ".join([*mistake.before, f"[{mistake.word}]", *mistake.after]).split())


def doubt_table(findings: Findings, in_context: Callable[[Mistake], str] = _bracketed) -> Table:
    rows = []
    for doubt in findings.doubts:
        # Where there are no lines, sentences are counted.
        place = f"{doubt['file']}:{doubt['line'] or doubt['sentence']}"
        context = in_context(Mistake(place, doubt["before"], doubt["form"], doubt["after"]))
        rows.append([place, doubt["tag"], doubt["suggestion"], context])
    return Table(rows and [["place", "label", "likelier", "context"], *rows], left=range(4))


def evaluation_page(evaluation: Evaluation, card: Scorecard, title: str) -> str:
    is_induced = evaluation.many_to_one is not None
    errors = []
    for confusion in evaluation.confusions:
        gold, found, count = confusion.values()
        errors.append(f'<h3>{escape(gold)} tagged {escape(found)} <span class="note">× {count:,}</span></h3><ul>')
        for example in card.examples[gold, found]:
            errors.append(f'<li>{_marked(example)}<span class="note">{escape(os.path.basename(example.place))}</span>')
        errors.append("</ul>")
    return _page(
        title,
        _html_table(headline(evaluation), has_heading=False),
        f'<p class="note"><code>{escape(evaluation.signature)}</code></p>',
        _heat_map(card.pairs),
        "" if is_induced else f"<h2>Tags</h2>{_html_table(tag_table(evaluation))}",
        f"<h2>{'Commonest pairs of tag and class' if is_induced else 'Commonest errors'}</h2>",
        *errors or ["<p>There are none.</p>"],
    )


def findings_page(findings: Findings, title: str) -> str:
    note = "While the line still rises at its end, more labelled text will help."
    doubts = _html_table(doubt_table(findings, _marked)) if findings.doubts else "<p>There are none.</p>"
    return _page(
        title,
        f"<p>Accuracy <b>{findings.accuracy:.2%}</b> <span class=note>{summary_of(findings)}</span></p>",
        f'<h2>Learning curve</h2><p class="note">{note}</p>{_plot(findings.curve)}' if findings.curve else "",
        f"<h2>Doubtful labels</h2>{doubts}",
    )


def _page(title: str, *sections: str) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n<body>\n"
        + "\n".join([f"<h1>{escape(title)}</h1>", *sections])
        + "\n</body></html>\n"
    )


class _Markup(str):
    """A cell that is HTML already."""


def _marked(mistake: Mistake) -> _Markup:
    before, after = escape(" ".join(mistake.before)), escape(" ".join(mistake.after))
    return _Markup(f"<bdi>{before} <mark>{escape(mistake.word)}</mark> {after}</bdi>")


def _html_table(table: Table, has_heading: bool = True) -> str:
    html = ""
    for number, row in enumerate(table.rows):
        element = "th" if has_heading and number == 0 else "td"
        html += "\n<tr>"
        for column, cell in enumerate(row):
            look = " class=left" if column in table.left else ""
            html += f"<{element}{look}>{cell if isinstance(cell, _Markup) else escape(cell)}</{element}>"
    return f'<div class="figures"><table>{html}</table></div>'


def _heat_map(pairs: Pairs) -> str:
    errors = Counter({(gold, found): count for (gold, found), count in pairs.items() if gold != found})
    gold_counts, found_counts = margins(pairs)
    missed, misused = margins(errors)
    if count_right(pairs):
        # One choice for both sides keeps the right answers on the diagonal.
        rows = columns = _most_confused(gold_counts | found_counts, missed + misused)
    else:
        rows, columns = _most_confused(gold_counts, missed), _most_confused(found_counts, misused)
    worst = max(errors.values(), default=1)

    note = "Rows are gold tags and columns are predicted ones. The darker the red, the more tokens."
    shown = sum(errors[gold, found] for gold in rows for found in columns)
    if shown < errors.total():
        count = len(gold_counts | found_counts)
        note += f" Of {count:,} tags, these are the most confused, with {shown / errors.total():.0%} of the errors."

    row_labels = list(map(escape, rows))
    column_labels = [f"<span>{escape(tag)}</span>" for tag in columns]
    # Long names would make the heading taller than the map, so the columns then go by their rows' numbers.
    if rows == columns and max(map(len, rows)) > LONGEST_LABEL:
        column_labels = [f" <b>{number}</b>" for number in range(1, len(rows) + 1)]
        row_labels = [name + number for name, number in zip(row_labels, column_labels)]

    def cell(gold: str, found: str) -> str:
        count = pairs[gold, found]
        if not count:
            return "<td></td>"
        heat = (count / worst) ** 0.5
        ink = "#fff" if heat > 0.55 else "inherit"
        look = "class=right" if gold == found else f'style="background:rgba(185,28,28,{heat:.2f});color:{ink}"'
        hint = escape(f"{gold} tagged {found}: {count:,}")
        return f'<td {look} title="{hint}">{count}</td>'

    head = "".join(f"<th>{label}</th>" for label in column_labels)
    body = ""
    for gold, label in zip(rows, row_labels):
        cells = "".join(cell(gold, found) for found in columns)
        body += f"<tr><th>{label}</th>{cells}</tr>\n"
    grid = f'<table class="map"><thead><tr><th></th>{head}</tr></thead><tbody>{body}</tbody></table>'
    return f'<h2>Confusions</h2><p class="note">{note}</p><div class="scroll">{grid}</div>'


def _most_confused(tags: Iterable[str], errors: Counter[str]) -> list[str]:
    """The tags of one side of the map, in the order of their names."""
    return sorted(sorted(tags, key=lambda tag: (-errors[tag], tag))[:MOST_MAPPED_TAGS])


def _plot(curve: list[dict[str, float]]) -> str:
    """Accuracy over the logarithm of the number of training tokens."""
    xs = _scaled([log(max(point["tokens"], 1)) for point in curve], _MARGIN, _WIDTH - _MARGIN)
    ys = _scaled([point["accuracy"] for point in curve], _HEIGHT - _MARGIN - 10, _MARGIN / 2)
    axis = _HEIGHT - _MARGIN
    line = " ".join(f"{x:.0f},{y:.0f}" for x, y in zip(xs, ys))
    shapes = [
        f'<line x1="0" x2="{_WIDTH}" y1="{axis}" y2="{axis}" stroke="#bbb"/>',
        f'<polyline points="{line}" fill="none" stroke="#1f6feb" stroke-width="2"/>',
        f'<text x="{_WIDTH // 2}" y="{_HEIGHT - 6}">tokens trained on</text>',
    ]
    for x, y, point in zip(xs, ys, curve):
        shapes.append(f'<circle cx="{x:.0f}" cy="{y:.0f}" r="4" fill="#1f6feb"/>')
        shapes.append(f'<text x="{x:.0f}" y="{y - 10:.0f}">{point["accuracy"]:.2%}</text>')
        shapes.append(f'<text x="{x:.0f}" y="{axis + 18}">{point["tokens"]:,}</text>')
    look = f'width="{_WIDTH}" height="{_HEIGHT}" font-size="12" text-anchor="middle"'
    return f'<svg {look} role="img" aria-label="learning curve">{"".join(shapes)}</svg>'


def _scaled(values: list[float], first: float, last: float) -> list[float]:
    """The least value goes to `first`, and the greatest to `last`."""
    span = max(values) - min(values) or 1
    return [first + (last - first) * (value - min(values)) / span for value in values]
