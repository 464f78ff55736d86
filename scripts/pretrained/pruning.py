"""Taking from a model what adds to its size and its start-up time, but hardly to its accuracy.

All of it together more than halves the model. On the dev sets it costs no UPOS, and about 0.1 points of features.
"""

from dataclasses import replace

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Bools, SparseArray, sums_by
from hmmtag.hmm.context import ContextCounts
from hmmtag.hmm.guesser import GuesserWeights
from hmmtag.hmm.smoothing import estimate_transitions, full_topology
from hmmtag.training.estimator import pruned_rows
from hmmtag.training.guesser_weights import JOINT_MOST_TAGS

# A word is kept if it recurs. The treebank counts several times, so all of its words do.
LEAST_COUNT = 2
# A pair of states is kept if it was seen this often where the tag of one of its words was in doubt.
LEAST_DOUBTFUL_COUNT = 0.5
# What follows a state and the tag before it is kept if those two were seen so often.
LEAST_CONTEXT_COUNT = 75
LEAST_GUESSER_WEIGHT, LEAST_JOINT_GUESSER_WEIGHT = 0.15, 0.3
MOST_GUESSES, LEAST_GUESS_RATIO = 4, 0.03
LEAST_JOINT_TRIGRAM_COUNT = 3
LEAST_JOINT_RATIO = 0.016


def pruned(model: Model) -> Model:
    assert model.counts.context and model.guesser
    recurs = model.counts.emissions.dense(0) >= LEAST_COUNT
    # The lexicon's last rows are the word classes.
    has_row = np.append(recurs, np.ones(model.lexicon.shape[0] - len(recurs), bool))
    counts = model.counts._replace(
        emissions=_only_rows(model.counts.emissions, recurs), context=_pruned_context(model.counts.context)
    )
    return replace(
        model,
        words=model.words.take(recurs),
        lexicon=_only_rows(model.lexicon, has_row),
        counts=counts,
        guesser=_pruned_guesser(model.guesser, LEAST_GUESSER_WEIGHT),
        morphology=pruned_for_speed(pruned(model.morphology)) if model.morphology else None,
    )


def pruned_for_speed(morphology: Model) -> Model:
    """A model of joint tags has no fast kernel, so its time goes with its candidates and the length of its rows."""
    context = morphology.counts.context
    assert context and morphology.guesser
    context = context._replace(
        after=_from(LEAST_COUNT, context.after),
        before=_from(LEAST_COUNT, context.before),
        pairs=SparseArray.empty(*context.pairs.shape),
        contexts=SparseArray.empty(*context.contexts.shape),
    )
    trigrams = _from(LEAST_JOINT_TRIGRAM_COUNT, morphology.counts.trigrams)
    allowed = full_topology(len(morphology.tags))
    return replace(
        morphology,
        lexicon=pruned_rows(morphology.lexicon, JOINT_MOST_TAGS, LEAST_JOINT_RATIO),
        transitions=estimate_transitions(trigrams, morphology.settings, allowed, morphology.tags),
        counts=morphology.counts._replace(trigrams=trigrams, context=context),
        guesser=_pruned_guesser(morphology.guesser, LEAST_JOINT_GUESSER_WEIGHT),
    )


def _from(least: float, counts: SparseArray) -> SparseArray:
    return counts.where(counts.values >= least)


def _pruned_context(context: ContextCounts) -> ContextCounts:
    states, pairs, contexts = context.states, context.pairs, context.contexts
    bare_tags = contexts.shape[1]
    # [state]: how often its word has another tag.
    doubts = np.append(np.zeros(bare_tags), 1 - states.values / states.dense(1)[states.axes[1]])
    doubtful_counts = pairs.values * (doubts[pairs.axes[0]] + doubts[pairs.axes[1]])

    conditions = contexts.axes[0] * bare_tags + contexts.axes[1]
    condition_counts = sums_by(conditions, contexts.values, conditions.max() + 1)[conditions]
    return context._replace(
        pairs=pairs.where(doubtful_counts >= LEAST_DOUBTFUL_COUNT),
        contexts=contexts.where(condition_counts >= LEAST_CONTEXT_COUNT),
    )


def _pruned_guesser(guesser: GuesserWeights, least_weight: float) -> GuesserWeights:
    weights = guesser.weights.where(np.abs(guesser.weights.values) >= least_weight)
    has_weight = np.bincount(weights.axes[0], minlength=weights.shape[0]) > 0
    kept = guesser._replace(features=guesser.features[has_weight], weights=_only_rows(weights, has_weight))
    return kept._replace(most=MOST_GUESSES, ratio=LEAST_GUESS_RATIO)


def _only_rows(table: SparseArray, is_kept: Bools) -> SparseArray:
    new_rows = np.cumsum(is_kept, dtype=np.int64) - 1
    return table.where(is_kept[table.axes[0]]).renumbered(0, new_rows, int(is_kept.sum()))
