"""The chance that a tag is right.

A posterior ranks tags well but is too sure, for the model's assumptions do not hold and pruning hides some rivals.
So a logistic regression, fitted on held-out text, turns it into a probability (Platt 1999).
"""

import numpy as np

from hmmtag.base.arrays import Floats, Ints, Rows, lengths_of, rows_of, sums_by

# The names of the regression's features, in the order of `Model.calibration`.
FEATURES = ("bias", "log odds", "has no rival", "is unknown", "rarity", "log odds if unknown")
# Beyond this the log odds say no more.
MOST_LOG_ODDS = 14.0


def posteriors_of(tags: Ints, posteriors: Rows) -> Floats:
    """Each word's posterior of its own tag."""
    words = rows_of(posteriors.offsets)
    return sums_by(words, posteriors.values * (posteriors.columns == tags[words]), len(tags))


def features_of(tags: Ints, posteriors: Rows, frequencies: Floats) -> Floats:
    """[word, feature]. `frequencies` say how often training saw each word."""
    own = posteriors_of(tags, posteriors)
    with np.errstate(divide="ignore"):
        log_odds = (np.log(own) - np.log((1 - own).clip(0))).clip(-MOST_LOG_ODDS, MOST_LOG_ODDS)
    has_no_rival = lengths_of(posteriors.offsets) == 1
    is_unknown = frequencies == 0
    rarity = 1 / np.sqrt(1 + frequencies)
    return np.stack([np.ones(len(tags)), log_odds, has_no_rival, is_unknown, rarity, log_odds * is_unknown], axis=1)


def calibrated(features: Floats, weights: tuple[float, ...]) -> Floats:
    # Not a matrix product, whose rounding could depend on the size of the batch.
    logits = (features * weights).sum(1)
    return 1 / (1 + np.exp(-logits.clip(-30, 30)))
