"""What `evaluate` and `check` find: in rows for the terminal, and as a page that needs no other file or script."""

import os
from collections import Counter
from collections.abc import Iterable
from html import escape
from math import log
from typing import Any

from hmmtag.evaluation.metrics import Evaluation, Findings
from hmmtag.evaluation.raw import RawEvaluation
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
th, td { padding: .15rem .7rem; text-align: right } th:first-child, .remark { text-align: left }
.figures tr { border-bottom: 1px solid #e4e7eb } .figures td, thead th { white-space: nowrap }
.remark, .note { color: #59636e } .figures td.remark { white-space: normal }
.scroll { overflow: auto } .long { max-height: 34rem; display: inline-block; max-width: 100% }
.long thead th { position: sticky; top: 0; background: #fff }
.map { font-size: 12px } .map th { white-space: nowrap; font-weight: 500; padding: .15rem .3rem; text-align: right }
.map td { min-width: 1.6rem; height: 1.5rem; padding: 0 .1rem; text-align: center; white-space: nowrap;
  border: 1px solid #eef0f3 }
.map thead th { vertical-align: bottom; text-align: center }
.map thead span { writing-mode: vertical-rl; transform: rotate(180deg) }
.right { background: #e3efe5; color: #3c5a44 } mark { background: #ffe08a; padding: 0 .15em }
ul { margin: 0; padding-left: 1.2rem } li .note { font-size: 12px; margin-left: .5rem }
"""


def percent(fraction: float) -> str:
    return f"{100 * fraction:.2f}%"


def headline(evaluation: Evaluation) -> list[tuple[str, str, str]]:
    """A name, a figure and a remark for each overall figure that applies."""
    low, high = evaluation.accuracy_interval
    unknown = evaluation.unknown_tokens or 0
    interval = f"95% interval {percent(low)} to {percent(high)}"
    tokens = f"{evaluation.tokens:,} tokens"
    if evaluation.unlabelled_tokens:
        tokens += f", and {evaluation.unlabelled_tokens:,} left out for lack of a gold tag"
    rows = [
        ("accuracy", evaluation.accuracy, f"{interval}; {tokens}"),
        ("UPOS alone", evaluation.upos_accuracy, ""),
        ("XPOS", evaluation.xpos_accuracy, ""),
        ("features" if evaluation.upos_accuracy is None else "features alone", evaluation.feats_accuracy, ""),
        ("all tags", evaluation.all_tags_accuracy, f"{_columns_scored(evaluation)} together"),
        ("lemmas", evaluation.lemma_accuracy, ""),
        ("unknown lemmas", evaluation.unknown_lemma_accuracy, "the lemmas of unknown words"),
        ("known words", evaluation.known_accuracy, f"{evaluation.tokens - unknown:,} tokens"),
        ("unknown words", evaluation.unknown_accuracy, f"{unknown:,} tokens"),
        ("whole sentences", evaluation.sentence_accuracy, f"{evaluation.sentences:,} sentences"),
        ("baseline", evaluation.baseline_accuracy, "each word's most frequent tag"),
        ("span precision", evaluation.span_precision, ""),
        ("span recall", evaluation.span_recall, ""),
        ("span F1", evaluation.span_f1, ""),
    ]
    if evaluation.many_to_one is not None:
        rows = [
            ("many-to-one", evaluation.many_to_one, f"each class as its commonest tag; {tokens}"),
            ("one-to-one", evaluation.one_to_one, "no two classes as the same tag"),
            ("V-measure", evaluation.v_measure, ""),
        ]
    against = evaluation.against
    if against:
        low, high = (100 * bound for bound in against["difference_interval"])
        gap = f"{100 * against['difference']:+.2f} points (95% interval {low:+.2f} to {high:+.2f})"
        rows.append(("other model", against["accuracy"], f"ours is {gap}, p = {against['p_value']:.3f}"))
    return _in_percent(rows)


def _columns_scored(evaluation: Evaluation) -> str:
    if evaluation.xpos_accuracy is None:
        return "UPOS and features"
    return "UPOS and XPOS" if evaluation.feats_accuracy is None else "UPOS, XPOS and features"


def raw_headline(evaluation: RawEvaluation) -> list[tuple[str, str, str]]:
    rows = [
        ("token F1", evaluation.token_f1, f"{evaluation.tokens:,} tokens"),
        ("word F1", evaluation.word_f1, f"{evaluation.words:,} words"),
        ("sentence F1", evaluation.sentence_f1, f"{evaluation.sentences:,} sentences"),
        ("tag F1", evaluation.tag_f1, "the word and its tag are both right"),
        ("UPOS F1", evaluation.upos_f1, ""),
        ("XPOS F1", evaluation.xpos_f1, ""),
        ("features F1", evaluation.feats_f1, ""),
        ("lemma F1", evaluation.lemma_f1, ""),
    ]
    return _in_percent(rows)


def _in_percent(rows: Iterable[tuple[str, float | None, str]]) -> list[tuple[str, str, str]]:
    return [(name, percent(value), remark) for name, value, remark in rows if value is not None]


def tag_rows(evaluation: Evaluation) -> list[list[str]]:
    """With a heading. Induced classes never equal a gold tag, so they have no such table."""
    if evaluation.many_to_one is not None:
        return []
    rows = [["tag", "precision", "recall", "F1", "tokens"]]
    for tag, figures in evaluation.per_tag.items():
        shares = [percent(figures[name]) for name in ("precision", "recall", "f1")]
        rows.append([tag, *shares, f"{figures['support']:,}"])
    return rows


def confusion_rows(evaluation: Evaluation) -> list[list[str]]:
    shown = evaluation.confusions[:CONFUSIONS_SHOWN]
    rows = [[row["gold"], row["predicted"], f"{row['count']:,}"] for row in shown]
    return [["gold", "predicted", "tokens"], *rows] if rows else []


def html_report(evaluation: Evaluation, card: Scorecard, title: str) -> str:
    figures = "".join(
        f'<tr><th>{name}</th><td><b>{value}</b></td><td class="remark">{escape(remark)}</td></tr>'
        for name, value, remark in headline(evaluation)
    )
    is_induced = evaluation.many_to_one is not None
    sections = [
        f'<table class="figures">{figures}</table>',
        f'<p class="note"><code>{escape(evaluation.signature)}</code></p>',
        _heat_map(card.pairs),
        _tag_table(tag_rows(evaluation)),
        f"<h2>{'Commonest pairs of tag and class' if is_induced else 'Commonest errors'}</h2>",
        _errors(evaluation, card) or "<p>There are none.</p>",
    ]
    return _html_page(title, sections)


def _html_page(title: str, sections: list[str]) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n<body>\n"
        + "\n".join([f"<h1>{escape(title)}</h1>", *sections])
        + "\n</body></html>\n"
    )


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


def _tag_table(rows: list[list[str]]) -> str:
    if not rows:
        return ""
    head = "".join(f"<th>{name}</th>" for name in rows[0])
    body = ""
    for tag, *figures in rows[1:]:
        cells = "".join(f"<td>{figure}</td>" for figure in figures)
        body += f"<tr><th>{escape(tag)}</th>{cells}</tr>\n"
    table = f'<table class="figures"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
    return f'<h2>Tags</h2><div class="scroll long">{table}</div>'


def _errors(evaluation: Evaluation, card: Scorecard) -> str:
    sections = []
    for confusion in evaluation.confusions:
        gold = confusion["gold"]
        found = confusion["predicted"]
        examples = card.examples[gold, found]
        heading = f'{escape(gold)} tagged {escape(found)} <span class="note">× {confusion["count"]:,}</span>'
        sections.append(f"<h3>{heading}</h3><ul>{''.join(map(_example, examples))}</ul>")
    return "\n".join(sections)


def _example(example: Mistake) -> str:
    before = escape(" ".join(example.before))
    after = escape(" ".join(example.after))
    text = f"<bdi>{before} <mark>{escape(example.word)}</mark> {after}</bdi>"
    return f'<li>{text}<span class="note">{escape(os.path.basename(example.place))}</span></li>'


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
    table = f'<table class="figures"><thead><tr>{head}</tr></thead>{"".join(map(_doubt_row, findings.doubts))}</table>'
    sections.append(f"<h2>Doubtful labels</h2>{table if findings.doubts else '<p>There are none.</p>'}")
    return _html_page(title, sections)


def _doubt_row(doubt: dict[str, Any]) -> str:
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
