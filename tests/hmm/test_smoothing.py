"""Transitions between joint tags, which learn from the tags' parts."""

import numpy as np
from pytest import approx

from hmmtag.base.arrays import SparseArray
from hmmtag.hmm.smoothing import estimate_transitions, full_topology
from hmmtag.hmm.tables import Settings
from hmmtag.text.tagsets import JointTag


def test_agreement_carries_over_to_a_pair_of_tags_that_never_met():
    features = [f"Case={case}|Number={number}" for case in ("Nom", "Acc", "Dat") for number in ("Sing", "Plur")]
    tags = [JointTag(upos, "_", feats).name() for upos in ("DET", "NOUN") for feats in features]
    boundary = len(tags)
    counts = np.zeros((boundary + 1,) * 3)
    for determiner in range(6):
        noun = 6 + determiner
        # The dative plurals each occur once, alone. Every other determiner comes before the noun that agrees with it.
        sentences = [[determiner], [noun]] if determiner == 5 else [[determiner, noun]]
        for sentence in sentences:
            padded = [boundary, boundary, *sentence, boundary]
            for trigram in zip(padded, padded[1:], padded[2:]):
                counts[trigram] += 1 if determiner == 5 else 20

    bigram = estimate_transitions(SparseArray.of_dense(counts), Settings(), full_topology(boundary), tags).bigram
    assert bigram.sum(1) == approx(1)
    # Beside how common each noun is.
    lifts = bigram[5, 6:12] / counts.sum((0, 1))[6:12]
    assert lifts[5] > 1.05 * lifts[:5].max()
