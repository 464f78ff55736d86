"""What `check` finds in a corpus, and its report as one HTML page."""

from dataclasses import dataclass
from html import escape
from math import log
from typing import Any

from hmmtag.evaluation.report import html_page, percent


@dataclass(frozen=True, kw_only=True)
class Findings:
    """Accuracies are fractions. docs/guides/correcting.md says how to read these."""

    accuracy: float
    accuracy_interval: tuple[float, float]
    tokens: int
    sentences: int
    folds: int
    # The labels that look most wrong, worst first. Each has `sentence` and `word`, which count from 1; `form`, `tag`
    # and `suggestion`; `file` and `line`; the words `before` and `after` it; and `doubt`, which is at most 1.
    doubts: list[dict[str, Any]]
    # Each point has the `tokens` trained on and the `accuracy`.
    curve: list[dict[str, float]] | None = None


# The plot's size, and the room around it for its labels.
_WIDTH, _HEIGHT, _MARGIN = 560, 260, 48


def summary_of(findings: Findings) -> str:
    low, high = map(percent, findings.accuracy_interval)
    return f"95% interval {low} to {high}; {findings.tokens:,} tokens in {findings.folds} folds"


def place_of(doubt: dict[str, Any]) -> str:
    """Where there are no lines, sentences are counted."""
    return f"{doubt['file']}:{doubt['line'] or doubt['sentence']}"


def findings_report(findings: Findings, title: str) -> str:
    sections = [f"<p>Accuracy <b>{percent(findings.accuracy)}</b> <span class=note>{summary_of(findings)}</span></p>"]
    if findings.curve:
        note = "While the line still rises at its end, more labelled text will help."
        sections.append(f'<h2>Learning curve</h2><p class="note">{note}</p>{_plot(findings.curve)}')
    head = "".join(f'<th class="remark">{name}</th>' for name in ("place", "label", "likelier", "context"))
    table = f'<table class="figures"><thead><tr>{head}</tr></thead>{"".join(map(_row, findings.doubts))}</table>'
    sections.append(f"<h2>Doubtful labels</h2>{table if findings.doubts else '<p>There are none.</p>'}")
    return html_page(title, sections)


def _row(doubt: dict[str, Any]) -> str:
    before, after = (escape(" ".join(doubt[side])) for side in ("before", "after"))
    cells = [*map(escape, (place_of(doubt), doubt["tag"], doubt["suggestion"]))]
    cells.append(f"{before} <mark>{escape(doubt['form'])}</mark> {after}")
    return "<tr>" + "".join(f'<td class="remark">{cell}</td>' for cell in cells) + "</tr>\n"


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
        shapes.append(f'<text x="{x:.0f}" y="{y - 10:.0f}">{percent(point["accuracy"])}</text>')
        shapes.append(f'<text x="{x:.0f}" y="{axis + 18}">{point["tokens"]:,}</text>')
    look = f'width="{_WIDTH}" height="{_HEIGHT}" font-size="12" text-anchor="middle"'
    return f'<svg {look} role="img" aria-label="learning curve">{"".join(shapes)}</svg>'


def _scaled(values: list[float], first: float, last: float) -> list[float]:
    """The least value goes to `first`, and the greatest to `last`."""
    span = max(values) - min(values) or 1
    return [first + (last - first) * (value - min(values)) / span for value in values]
