"""A whole model, from its Gaussians and the counts behind them."""

import numpy as np

from hmmtag.arrays import Bools
from hmmtag.model.gaussians import Gaussians
from hmmtag.model.parameters import Counts, Model, Origin, Settings
from hmmtag.model.smoothing import estimate_transitions
from hmmtag.model.spelling import ANY_WORD, PLACEHOLDERS
from hmmtag.sparse import SparseArray
from hmmtag.text.strings import Strings
from hmmtag.tokenizing.conventions import Conventions
from hmmtag.tokenizing.from_vocabulary import learn_conventions
from hmmtag.training.corpus import Corpus


def gaussian_model(
    corpus: Corpus,
    tags: list[str],
    gaussians: Gaussians,
    counts: Counts,
    allowed: Bools,
    settings: Settings,
    origin: Origin,
) -> Model:
    """The lexicon emits nothing here. It records what training saw, for `inspect` and for evaluation's baseline."""
    seen = counts.emissions.over(0, 1)
    if gaussians.vectors:
        words = corpus.words
        lexicon = seen._replace(shape=(len(words) + len(PLACEHOLDERS), len(tags)))
        conventions = learn_conventions(dict(zip(words, corpus.frequencies().tolist())))
    else:
        # Numbers seldom recur, so all are counted as one word.
        words = []
        lexicon = seen.renumbered(0, np.full(len(corpus.words), ANY_WORD, np.int64), len(PLACEHOLDERS))
        counts = counts._replace(emissions=SparseArray.empty(0, len(tags), 2))
        conventions = Conventions()
    transitions = estimate_transitions(counts.trigrams, settings, allowed)
    return Model(
        settings, origin, tags, Strings.of(words), lexicon, transitions, counts, None, conventions, gaussians=gaussians
    )
