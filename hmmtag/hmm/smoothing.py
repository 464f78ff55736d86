"""Transition probabilities from counts of tag trigrams."""

from collections.abc import Sequence

import numpy as np

from hmmtag.base.arrays import Bools, Floats, SparseArray, divided, normalized, rows_of, run_offsets
from hmmtag.hmm.tables import Hmm, Settings, Transitions
from hmmtag.text.tagsets import are_joint, parts_of

WITTEN_BELL_K = 8.0
# With word context, the trigram and the previous word are two experts that partly say the same, so the
# trigram's departure from the bigram is raised to this power.
TRIGRAM_POWER = 0.7
# A model of joint tags may estimate its transitions as it loads, so its saved tags depend on these three.
# What their parts say is worth more than a unigram, and so is backed off to more strongly.
JOINT_WITTEN_BELL_K = 30.0
# The count that draws the association of two rare parts towards none, and the weight of all associations.
ASSOCIATION_PRIOR = 10.0
ASSOCIATION_WEIGHT = 0.6


def full_topology(tag_count: int) -> Bools:
    """Which transitions may occur. No sentence is empty."""
    allowed = np.ones((tag_count + 1, tag_count + 1), bool)
    allowed[-1, -1] = False
    return allowed


def transitions_allowed_by(model: Hmm, added_tags: int = 0, seen: SparseArray | None = None) -> Bools:
    """A zero in a model stays zero, but for the transitions of new tags and those of the trigrams that were `seen`."""
    allowed = model.transitions.bigram > 0
    places = [len(model.tags)] * added_tags
    allowed = np.insert(np.insert(allowed, places, True, axis=0), places, True, axis=1)
    if seen:
        allowed[seen.axes[1:]] = True
    allowed[:, -1] &= model.transitions.has_end
    return allowed & full_topology(len(allowed) - 1)


def estimate_transitions(
    trigrams: SparseArray, settings: Settings, allowed: Bools, tags: Sequence[str] = ()
) -> Transitions:
    """A transition that is not `allowed` gets no probability. If no end is allowed, there is no end state."""
    has_end = bool(allowed[:-1, -1].any())
    trigrams = trigrams.where(allowed[trigrams.axes[1:]])
    bigrams = trigrams.dense(1, 2)
    uniform = normalized(allowed.astype(np.float64))
    unigram_counts = bigrams.sum(0)
    if settings.order == 0:
        unigram_counts += settings.k or 0
    if settings.smoothing in ("witten-bell", "interpolation"):
        unigram_counts[unigram_counts == 0] = 0.5  # a tag that only a dictionary has
    unigram = _or_else(normalized(unigram_counts * allowed), uniform)
    likeliest = _or_else(normalized(bigrams), unigram)

    lambdas = np.zeros(3)
    if settings.order == 0:
        bigram = unigram
    elif settings.smoothing == "witten-bell":
        tags_seen_after = np.minimum(bigrams, 1).sum(1, keepdims=True)
        if are_joint(tags):
            reserve = JOINT_WITTEN_BELL_K * normalized(unigram * _affinities(bigrams, parts_of(tags)))
        else:
            reserve = WITTEN_BELL_K * unigram
        bigram = normalized(bigrams + tags_seen_after * reserve)
    elif settings.smoothing == "interpolation":
        lambdas[: settings.order + 1] = settings.lambdas or deleted_interpolation(trigrams, settings.order)
        bigram = _or_else(normalized(lambdas[0] * unigram + lambdas[1] * likeliest), likeliest)
    else:
        bigram = normalized(bigrams + (settings.k or 0) * allowed)
    transitions = Transitions.first_order(_or_else(bigram, unigram), has_end)
    if settings.order == 2:
        base = uniform if settings.smoothing == "add-k" else transitions.bigram
        transitions = _with_trigrams(transitions._replace(base=base), trigrams, settings, lambdas[2], allowed)
    if not has_end:
        transitions = _ending_anywhere(transitions)
    return transitions


def deleted_interpolation(trigrams: SparseArray, order: int) -> Floats:
    """Brants (2000): each n-gram votes for the order that predicts it best once it is itself left out."""
    bigrams = trigrams.dense(1, 2)
    grams = trigrams if order == 2 else SparseArray.of_dense(bigrams)
    last, this = grams.axes[-2:]
    unigrams = bigrams.sum(0)
    ratios = [
        (unigrams[this] - 1) / max(unigrams.sum() - 1, 1),
        divided(bigrams[last, this] - 1, bigrams.sum(1)[last] - 1),
    ]
    if order == 2:
        ratios.append(divided(grams.values - 1, grams.dense(0, 1)[grams.axes[:2]] - 1))
    votes = np.bincount(np.argmax(ratios, axis=0), grams.values, order + 1).astype(np.float64)
    # Without the unigram, an unseen pair of tags would be impossible.
    votes[0] = votes[0] or 0.5
    return normalized(votes)


def _affinities(bigrams: Floats, parts: SparseArray) -> Floats:
    """[tag, next tag]: how much likelier than chance their parts make the pair, as `Number=Plur` makes `Number=Plur`.

    Its log is the sum of the pointwise mutual information of each two parts, scaled down where there are many.
    """
    # The boundary is a tag with one part of its own.
    has_part = np.pad(parts.dense(0, 1), (0, 1))
    has_part[-1, -1] = 1
    seen = has_part.T @ bigrams @ has_part
    by_chance = np.outer(bigrams.sum(1) @ has_part, bigrams.sum(0) @ has_part) / bigrams.sum()
    association = np.log((seen + ASSOCIATION_PRIOR) / (by_chance + ASSOCIATION_PRIOR))
    scaled = has_part / np.sqrt(has_part.sum(1, keepdims=True).clip(1))
    return np.exp(ASSOCIATION_WEIGHT * (scaled @ association @ scaled.T))


def _or_else(rows: Floats, fallback: Floats) -> Floats:
    return np.where(rows.any(1, keepdims=True), rows, fallback)


def _with_trigrams(
    lower: Transitions, trigrams: SparseArray, settings: Settings, weight: float, allowed: Bools
) -> Transitions:
    earlier, last, this = trigrams.axes
    counts = trigrams.values
    # The cells that follow the same two tags are a run.
    offsets = run_offsets(earlier * len(allowed) + last)
    firsts, runs = offsets[:-1], rows_of(offsets)
    seen = np.add.reduceat(counts, firsts)
    if settings.smoothing == "interpolation":
        values = weight * counts / seen[runs]
        weights = np.full(len(seen), 1 - weight, np.float64).clip(0)
    else:
        added = (settings.k or 0) * allowed.sum(1)[last[firsts]]
        tags_seen = np.bincount(runs, counts.clip(max=1))
        reserves = WITTEN_BELL_K * tags_seen if settings.smoothing == "witten-bell" else added
        values = counts / (seen + reserves)[runs]
        weights = reserves / (seen + reserves)
    if settings.context != "none":
        base = lower.base[last, this]
        tempered = (values + weights[runs] * base) ** TRIGRAM_POWER * base ** (1 - TRIGRAM_POWER)
        weights = weights**TRIGRAM_POWER
        values = (tempered - weights[runs] * base).clip(0)
        totals = np.add.reduceat(values, firsts) + weights
        values = values / totals[runs]
        weights = weights / totals
    return lower._replace(
        trigrams=trigrams._replace(values=values).where(values > 0),
        weights=SparseArray(trigrams.shape[:2], (earlier[firsts], last[firsts]), weights),
    )


def _ending_anywhere(transitions: Transitions) -> Transitions:
    transitions.bigram[:-1, -1] = transitions.base[:-1, -1] = 1
    weights = transitions.weights.where(transitions.weights.axes[1] < len(transitions.base) - 1)
    ends = np.full(len(weights.values), len(transitions.base) - 1, np.int64)
    remainder = SparseArray.of(transitions.trigrams.shape, [*weights.axes, ends], (1 - weights.values).clip(0))
    return transitions._replace(trigrams=transitions.trigrams.plus(remainder))
