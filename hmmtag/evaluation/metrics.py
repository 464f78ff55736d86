"""The figures of an evaluation, with their intervals, and the scores for induced classes."""

import hashlib
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from hmmtag import __version__
from hmmtag.annotation.annotator import Annotator
from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Floats
from hmmtag.base.errors import HmmtagError
from hmmtag.evaluation.comparison import Comparison, EvaluatedModel, with_model
from hmmtag.evaluation.scorecard import Pairs, Scorecard, are_span_tags, count_right, margins
from hmmtag.storage.tagger_file import model_to_bytes
from hmmtag.text.batch import Batch
from hmmtag.text.tags import category_of, feature_set
from hmmtag.text.tagsets import CONLLU_COLUMNS

RESAMPLES = 1000
CONFUSIONS_LISTED = 20


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """Accuracies are fractions. A figure that does not apply is `None`. docs/reference/scores.md defines each."""

    accuracy: float
    accuracy_interval: tuple[float, float]
    known_accuracy: float | None
    unknown_accuracy: float | None
    sentence_accuracy: float
    baseline_accuracy: float | None
    per_tag: dict[str, dict[str, float]]
    confusions: list[dict[str, Any]]
    tokens: int
    unknown_tokens: int | None
    sentences: int
    signature: str
    many_to_one: float | None = None
    one_to_one: float | None = None
    v_measure: float | None = None
    span_precision: float | None = None
    span_recall: float | None = None
    span_f1: float | None = None
    against: dict[str, Any] | None = None
    lemma_accuracy: float | None = None
    upos_accuracy: float | None = None
    feats_accuracy: float | None = None
    xpos_accuracy: float | None = None
    all_tags_accuracy: float | None = None
    unknown_lemma_accuracy: float | None = None
    unlabelled_tokens: int | None = None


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


def as_json(evaluation: Any) -> dict[str, Any]:
    """The figures that every evaluation has, and those with a default where they apply."""
    optional = {field.name for field in fields(evaluation) if field.default is None}
    return {name: value for name, value in asdict(evaluation).items() if value is not None or name not in optional}


def score(comparisons: Iterable[Comparison], source: str, keep_examples: bool = False) -> Scorecard:
    card = Scorecard(keep_examples)
    for comparison in comparisons:
        card.add(comparison)
    if card.totals["unlabelled"] and not card.sentences:
        raise no_labels(source)
    if not card.sentences:
        raise no_sentences(source)
    return card


def no_sentences(source: str) -> HmmtagError:
    return HmmtagError(f"{source}: there are no sentences to evaluate; check the input and --part")


def no_labels(source: str) -> HmmtagError:
    return HmmtagError(f"{source}: no word has a gold tag; check the input and --column")


def summarise(card: Scorecard, model: Model | None, settings: Mapping[str, object], seed: int) -> Evaluation:
    """`model` is `None` for another tagger's output, and `settings` are what the signature should name."""
    pairs, totals = card.pairs, card.totals
    tokens = pairs.total()
    right = count_right(pairs)
    unknown = totals["unknown"]
    sentences = card.sentences.total()
    right_sentences = sum(count for (length, right_tags, _), count in card.sentences.items() if right_tags == length)
    bootstrap = Bootstrap(card.sentences, seed)

    optional: dict[str, Any] = {}
    if is_induced(pairs, model):
        classes = class_table(pairs)
        optional["many_to_one"] = many_to_one(classes)
        optional["one_to_one"] = one_to_one(classes)
        optional["v_measure"] = v_measure(classes)
    else:
        check_tag_sets(pairs, card.source, card.offered, card.offered_by_rival)
        optional |= {name: count / tokens for name, count in _right_in_morphology(card, settings).items()}
        if has_features(card.column, model, settings):
            optional["upos_accuracy"] = count_right(pairs, category_of) / tokens
            optional["feats_accuracy"] = count_right(pairs, lambda tag: feature_set(tag.partition("|")[2])) / tokens
    if are_span_tags(card.names):
        figures = _precision_recall(totals["right_spans"], totals["predicted_spans"], totals["gold_spans"])
        optional |= {f"span_{name}": value for name, value in figures.items()}
    if card.offered_by_rival:
        rival_accuracy = sum(count * rival_right for (_, _, rival_right), count in card.sentences.items()) / tokens
        difference = right / tokens - rival_accuracy
        optional["against"] = {"accuracy": rival_accuracy, "difference": difference, **bootstrap.paired_test()}
    if card.both_have("lemmas"):
        optional["lemma_accuracy"] = card.right["lemmas",] / tokens
        optional["unknown_lemma_accuracy"] = _share(totals["unknown_right_lemmas"], unknown)

    return Evaluation(
        accuracy=right / tokens,
        accuracy_interval=bootstrap.accuracy_interval(),
        known_accuracy=_share(totals["known_right"], totals["known"]),
        unknown_accuracy=_share(right - totals["known_right"], unknown),
        sentence_accuracy=right_sentences / sentences,
        baseline_accuracy=_share(totals["baseline_right"], totals["known"] + unknown),
        per_tag=_per_tag(pairs),
        confusions=_confusions(pairs),
        tokens=tokens,
        unknown_tokens=unknown if model else None,
        unlabelled_tokens=totals["unlabelled"] or None,
        sentences=sentences,
        signature=signature(model, card.digest.hexdigest(), {**settings, "seed": seed}),
        **optional,
    )


def _right_in_morphology(card: Scorecard, settings: Mapping[str, object]) -> dict[str, int]:
    """The number of right words for each figure of XPOS and features that applies."""
    in_gold = [name for name in ("xpos", "feats") if card.gold_has(name)]
    right = {f"{name}_accuracy": card.right[name,] for name in in_gold if card.both_have(name)}
    tags_are_upos = card.column != "xpos" and not settings.get("tagset")
    if in_gold and len(right) == len(in_gold) and tags_are_upos:
        right["all_tags_accuracy"] = card.right[("tags", *in_gold)]
    return right


def dev_accuracy(model: Model, gold: list[Batch], tagset: str | None, jobs: int | None) -> float:
    """The one figure by which training compares models: accuracy, or many-to-one for induced classes."""
    card = score(with_model(gold, EvaluatedModel(Annotator(model), tagset), jobs), "--dev")
    if model.origin.induced:
        return many_to_one(class_table(card.pairs))
    check_tag_sets(card.pairs, card.source, card.offered)
    return count_right(card.pairs) / card.pairs.total()


def is_induced(pairs: Pairs, model: Model | None) -> bool:
    if model:
        return model.origin.induced
    # Another tagger's classes show in their names: C7, 0110 or 12, where the gold tags have none such.
    return all(found != gold and found.lstrip("CScs").isdigit() for gold, found in pairs)


def has_features(gold_column: str | None, model: Model | None, settings: Mapping[str, object]) -> bool:
    """Whether the tags are UPOS with features."""
    if settings.get("tagset"):
        return False
    if gold_column in CONLLU_COLUMNS:
        return gold_column == "upos+feats"
    return model is not None and model.conllu_column() == "upos+feats"


def check_tag_sets(pairs: Pairs, source: str, offered: Collection[str], offered_by_rival: Collection[str] = ()) -> None:
    gold_counts, found_counts = margins(pairs)

    def are_few(counts: Counter[str], tags: Iterable[str]) -> bool:
        return sum(counts[tag] for tag in tags) < counts.total() / 2

    if offered_by_rival and are_few(gold_counts, offered_by_rival):
        problem = "the model given to --against has another tag set than the gold"
        raise HmmtagError(f"{source}: {problem}; choose another model, or give --tagset universal")
    if are_few(gold_counts, offered) and are_few(found_counts, gold_counts):
        gold, found = (" ".join(tag for tag, _ in counts.most_common(4)) for counts in (gold_counts, found_counts))
        problem = f"the gold tags ({gold} ...) are of another tag set than the predicted ones ({found} ...)"
        raise HmmtagError(f"{source}: {problem}; choose another --column or model, or give --tagset universal")


def signature(model: Model | None, data_digest: str, settings: Mapping[str, object]) -> str:
    parts = {"version": __version__, "model": model_digest(model), "data": data_digest[:12], **settings}
    return "|".join(f"{name}:{value}" for name, value in parts.items() if value is not None)


def model_digest(model: Model | None) -> str | None:
    return hashlib.sha256(model_to_bytes(model)).hexdigest()[:12] if model else None


def _per_tag(pairs: Pairs) -> dict[str, dict[str, float]]:
    """The commonest gold tags come first."""
    gold, found = margins(pairs)
    tags = sorted(gold | found, key=lambda tag: (-gold[tag], tag))
    return {tag: {**_precision_recall(pairs[tag, tag], found[tag], gold[tag]), "support": gold[tag]} for tag in tags}


def _confusions(pairs: Pairs) -> list[dict[str, Any]]:
    errors = sorted((-count, gold, found) for (gold, found), count in pairs.items() if gold != found)
    commonest = errors[:CONFUSIONS_LISTED]
    return [{"gold": gold, "predicted": found, "count": -negated} for negated, gold, found in commonest]


def _share(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def _precision_recall(right: float, found: float, expected: float) -> dict[str, float]:
    return {
        "precision": float(_share(right, found) or 0),
        "recall": float(_share(right, expected) or 0),
        "f1": float(_share(2 * right, found + expected) or 0),
    }
