"""An evaluation in words and columns, for the terminal and the HTML report."""

from collections.abc import Iterable

from hmmtag.evaluation.metrics import Evaluation
from hmmtag.evaluation.raw import RawEvaluation

CONFUSIONS_SHOWN = 10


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
