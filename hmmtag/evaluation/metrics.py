"""The figures of an evaluation, with their intervals, and the scores for induced classes."""

import json
from collections import Counter
from dataclasses import MISSING, dataclass, field, fields
from typing import Any

import numpy as np

from hmmtag.annotation.annotator import Annotator
from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Floats
from hmmtag.evaluation.scorecard import EvaluatedModel, Pairs, Scorecard, count_right, margins
from hmmtag.text.batch import Batch

RESAMPLES = 1000
CONFUSIONS_LISTED = 20


def _shown(line: int, name: str, remark: str = "", *, default: Any = MISSING) -> Any:
    """A figure with its line in the reports. One with a default is left out of JSON where it does not apply."""
    return field(default=default, metadata={"line": line, "name": name, "remark": remark})


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """Accuracies are fractions. A figure that does not apply is `None`. docs/reference/scores.md defines each."""

    accuracy: float = _shown(1, "accuracy", "{interval}; {tokens:,} tokens{left_out}")
    accuracy_interval: tuple[float, float]
    known_accuracy: float | None = _shown(8, "known words", "{known_tokens:,} tokens")
    unknown_accuracy: float | None = _shown(9, "unknown words", "{unknown_tokens:,} tokens")
    sentence_accuracy: float = _shown(10, "whole sentences", "{sentences:,} sentences")
    baseline_accuracy: float | None = _shown(11, "baseline", "each word's most frequent tag")
    per_tag: dict[str, dict[str, float]]
    confusions: list[dict[str, Any]]
    tokens: int
    unknown_tokens: int | None
    sentences: int
    signature: str
    many_to_one: float | None = _shown(
        15, "many-to-one", "each class as its commonest tag; {tokens:,} tokens{left_out}", default=None
    )
    one_to_one: float | None = _shown(16, "one-to-one", "no two classes as the same tag", default=None)
    v_measure: float | None = _shown(17, "V-measure", default=None)
    span_precision: float | None = _shown(12, "span precision", default=None)
    span_recall: float | None = _shown(13, "span recall", default=None)
    span_f1: float | None = _shown(14, "span F1", default=None)
    against: dict[str, Any] | None = None
    lemma_accuracy: float | None = _shown(6, "lemmas", default=None)
    upos_accuracy: float | None = _shown(2, "UPOS alone", default=None)
    feats_accuracy: float | None = _shown(4, "features{alone}", default=None)
    xpos_accuracy: float | None = _shown(3, "XPOS", default=None)
    all_tags_accuracy: float | None = _shown(5, "all tags", "{columns} together", default=None)
    unknown_lemma_accuracy: float | None = _shown(7, "unknown lemmas", "the lemmas of unknown words", default=None)
    unlabelled_tokens: int | None = None


@dataclass(frozen=True, kw_only=True)
class RawEvaluation:
    """F1 scores are fractions, and the counts are the gold's. docs/reference/scores.md defines each."""

    token_f1: float = _shown(1, "token F1", "{tokens:,} tokens")
    word_f1: float = _shown(2, "word F1", "{words:,} words")
    sentence_f1: float = _shown(3, "sentence F1", "{sentences:,} sentences")
    tag_f1: float | None = _shown(4, "tag F1", "the word and its tag are both right")
    lemma_f1: float | None = _shown(8, "lemma F1")
    upos_f1: float | None = _shown(5, "UPOS F1", default=None)
    xpos_f1: float | None = _shown(6, "XPOS F1", default=None)
    feats_f1: float | None = _shown(7, "features F1", default=None)
    tokens: int
    words: int
    sentences: int
    signature: str


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What `check` finds. Accuracies are fractions, and docs/guides/correcting.md says how to read these."""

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


def as_json(figures: Evaluation | RawEvaluation | Findings) -> str:
    """The figures that every evaluation has, and those with a default where they apply."""
    optional = {each.name for each in fields(figures) if each.default is None}
    record = {name: value for name, value in vars(figures).items() if value is not None or name not in optional}
    return json.dumps(record, ensure_ascii=False) + "\n"


def class_table(pairs: Pairs) -> Floats:
    """[predicted class, gold tag]"""
    tags, classes = map(sorted, margins(pairs))
    return np.array([[pairs.get((tag, name), 0) for tag in tags] for name in classes], np.float64)


def many_to_one(table: Floats) -> float:
    return float(table.max(1).sum() / table.sum())


def one_to_one(table: Floats) -> float:
    """The best share of tokens when no two classes may have the same tag, by the Hungarian method."""
    from scipy.optimize import linear_sum_assignment

    return float(table[linear_sum_assignment(table, maximize=True)].sum() / table.sum())


def v_measure(table: Floats) -> float:
    """The harmonic mean of homogeneity and completeness (Rosenberg and Hirschberg 2007)."""

    def entropy(counts: Floats) -> float:
        shares = counts[counts > 0] / table.sum()
        return float(-(shares * np.log(shares)).sum())

    both = entropy(table.sum(0)) + entropy(table.sum(1))
    if not both:
        return 1.0
    mutual_information = both - entropy(table)
    return float(np.clip(2 * mutual_information / both, 0, 1))


class Bootstrap:
    """`sentences` counts those with each number of tokens, right tags and right tags of a rival."""

    def __init__(self, sentences: Counter[tuple[int, int, int]], seed: int) -> None:
        kinds = sorted(sentences)
        counts = np.array([sentences[kind] for kind in kinds], np.int64)
        drawn = np.random.default_rng(seed).multinomial(counts.sum(), counts / counts.sum(), RESAMPLES)
        # Each of these is [resample].
        self.tokens, self.right, self.rival_right = (drawn @ np.array(kinds, np.int64)).T

    def accuracy_interval(self) -> tuple[float, float]:
        return _interval(self.right / self.tokens)

    def paired_test(self) -> dict[str, Any]:
        """The p-value is two-sided: twice the share of resamples on the rarer side of no difference."""
        differences = (self.right - self.rival_right) / self.tokens
        rarer = int(min((differences <= 0).sum(), (differences >= 0).sum()))
        p_value = min(1.0, 2 * (rarer + 1) / (RESAMPLES + 1))
        return {"difference_interval": _interval(differences), "p_value": p_value}


def _interval(resampled: Floats) -> tuple[float, float]:
    low, high = np.percentile(resampled, [2.5, 97.5])
    return float(low), float(high)


def summarise(card: Scorecard, signature: str, seed: int) -> Evaluation:
    pairs, totals = card.pairs, card.totals
    tokens = pairs.total()
    accuracy = count_right(pairs) / tokens
    bootstrap = Bootstrap(card.sentences, seed)

    optional: dict[str, Any] = {f"{name}_accuracy": count / tokens for name, count in card.right_words().items()}
    if "lemma_accuracy" in optional:
        optional["unknown_lemma_accuracy"] = _share(totals["unknown lemmas"], totals["unknown"])
    if card.has_classes():
        optional |= {score.__name__: score(class_table(pairs)) for score in (many_to_one, one_to_one, v_measure)}
    if card.has_spans() and any("-" in name or name == "B" for name in card.names):
        figures = _precision_recall(totals["right_spans"], totals["predicted_spans"], totals["gold_spans"])
        optional |= {f"span_{name}": value for name, value in figures.items()}
    if card.offered_by_rival:
        rival = sum(count * rival_right for (_, _, rival_right), count in card.sentences.items()) / tokens
        optional["against"] = {"accuracy": rival, "difference": accuracy - rival, **bootstrap.paired_test()}

    right_sentences = sum(count for (length, right, _), count in card.sentences.items() if right == length)
    gold, found = margins(pairs)
    # The commonest gold tags come first, and so do the commonest errors.
    tags = sorted(gold | found, key=lambda tag: (-gold[tag], tag))
    per_tag = {tag: _precision_recall(pairs[tag, tag], found[tag], gold[tag]) | {"support": gold[tag]} for tag in tags}
    errors = sorted((-count, *pair) for pair, count in pairs.items() if pair[0] != pair[1])[:CONFUSIONS_LISTED]
    return Evaluation(
        accuracy=accuracy,
        accuracy_interval=bootstrap.accuracy_interval(),
        known_accuracy=_share(totals["known tags"], totals["known"]),
        unknown_accuracy=_share(totals["unknown tags"], totals["unknown"]),
        sentence_accuracy=right_sentences / card.sentences.total(),
        baseline_accuracy=_share(totals["baseline"], totals["known"] + totals["unknown"]),
        per_tag=per_tag,
        confusions=[{"gold": tag, "predicted": other, "count": -negated} for negated, tag, other in errors],
        tokens=tokens,
        unknown_tokens=totals["unknown"] if card.model else None,
        unlabelled_tokens=totals["unlabelled"] or None,
        sentences=card.sentences.total(),
        signature=signature,
        **optional,
    )


def dev_accuracy(model: Model, gold: list[Batch], tagset: str | None, jobs: int | None) -> float:
    """The one figure by which training compares models: accuracy, or many-to-one for induced classes."""
    card = Scorecard("--dev", model, tagset)
    for comparison in EvaluatedModel(Annotator(model), tagset).compare_all(gold, jobs):
        card.add(comparison)
    card.check()
    return many_to_one(class_table(card.pairs)) if card.has_classes() else count_right(card.pairs) / card.pairs.total()


def _share(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def _precision_recall(right: float, found: float, expected: float) -> dict[str, float]:
    return {
        "precision": float(_share(right, found) or 0),
        "recall": float(_share(right, expected) or 0),
        "f1": float(_share(2 * right, found + expected) or 0),
    }
