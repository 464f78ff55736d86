"""Training the guesser: a logistic regression from the spelling of rare words to their tags."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from hmmtag.base._constants import ENDING_COUNT
from hmmtag.base.arrays import Bools, Hashes, Ints, Rows, SparseArray, chosen_rows, lengths_of, offsets_of, rows_of
from hmmtag.base.epochs import Epochs
from hmmtag.hmm import _guesser
from hmmtag.hmm.guesser import SINGLE_LABEL_FEATURES, VERSION, Guesser, GuesserWeights, profiles_of
from hmmtag.hmm.spelling import Clusters, ExternalLexicon, describe
from hmmtag.text import _hashing
from hmmtag.text.strings import Strings
from hmmtag.text.tagsets import parts_of
from hmmtag.training.privacy import stand_ins_for

# A guess keeps so many tags at most, each at least so many times as likely as the best.
MOST_TAGS = 6
LEAST_RATIO = 0.01
# The hybrid model keeps more, for its window classifier to choose among.
WIDE_MOST_TAGS = 10
WIDE_LEAST_RATIO = 5e-5
# So does a model of joint tags, of which the UPOS will rule most out.
JOINT_MOST_TAGS = 12
JOINT_LEAST_RATIO = 0.002
L2_WEIGHT = 0.4
JOINT_L2_WEIGHT = 1.0
# Clusters add many features that say much the same, which would make the guesser too sure of itself.
L2_WEIGHT_WITH_CLUSTERS = 3.0
EPOCHS = Epochs(steps=110_000, fewest=6, most=18, rate=0.3, rate_falls=True)
# An external lexicon is used only if, in a trial, it takes this share off the loss. Else its features are just noise.
TRIAL = Epochs(steps=0, fewest=1, most=1, rate=0.1)
LEAST_LEXICON_GAIN = 0.1
# The more it takes off, the less is left for spelling to tell, and the more the guesser is held back.
L2_WEIGHT_FOR_GAIN = 40.0
LEAST_RATIO_WITH_LEXICON = 0.002
HOMOGRAPHS_PER_EXAMPLE = 0.2
START_SQUARES = 0.1
# With this many examples, features that occur once add to the size but not to the accuracy.
PLENTY_OF_EXAMPLES = 15_000
MOST_EXAMPLES = 200_000
COUNT_POWER = 0.25


def train_guesser(
    words: Strings,
    emissions: SparseArray,
    examples: Bools,
    seed: int,
    clusters: Clusters | None = None,
    is_wide: bool = False,
    tags: Sequence[str] = (),
    external_lexicon: ExternalLexicon | None = None,
) -> Guesser:
    """`emissions` are the counts [word, tag, first], and `examples` says which words to learn from."""
    endings = _commonest_endings(words.tolist())
    parts = parts_of(tags) if tags else SparseArray.empty(emissions.shape[1], 0)
    is_joint = parts.shape[1] > 0
    profiles = profiles_of(describe(words), emissions.over(0, 1))
    known = _guesser.KnownWords(profiles, endings, clusters, external_lexicon, VERSION, is_joint)
    features, targets = _examples_of(words, emissions, examples, known, seed)
    most, ratio, l2_weight = MOST_TAGS, LEAST_RATIO, L2_WEIGHT
    if is_joint:
        most, ratio, l2_weight = JOINT_MOST_TAGS, JOINT_LEAST_RATIO, JOINT_L2_WEIGHT
    if is_wide:
        most, ratio = WIDE_MOST_TAGS, WIDE_LEAST_RATIO
    if clusters:
        l2_weight = L2_WEIGHT_WITH_CLUSTERS
    if external_lexicon:
        without_lexicon = features[:, : known.first_listed]
        gain = 1 - _trial_loss(features, targets, parts, seed) / _trial_loss(without_lexicon, targets, parts, seed)
        if gain < LEAST_LEXICON_GAIN:
            features = without_lexicon
        else:
            # What some labels mean, such as those of pronouns, only the common words can teach.
            features, targets = _examples_of(words, emissions, emissions.dense(0) > 0, known, seed)
            features, targets = _with_homographs(features, targets, seed)
            l2_weight += L2_WEIGHT_FOR_GAIN * gain**2
            ratio = min(ratio, LEAST_RATIO_WITH_LEXICON)
    hashes, weights, _ = _fit(features, targets, parts, l2_weight, EPOCHS, seed)
    parameters = GuesserWeights(hashes, weights, parts, endings, most, ratio, VERSION)
    return Guesser(parameters, profiles, clusters, external_lexicon)


def _commonest_endings(words: list[str]) -> tuple[str, ...]:
    """The endings that most often turn one known word into another."""
    folded = {word.lower() for word in words}
    counts: Counter[str] = Counter()
    for size in 1, 2, 3:
        counts.update(word[-size:] for word in folded if len(word) > size + 2 and word[:-size] in folded)
    return tuple(sorted(counts, key=lambda ending: (-counts[ending], ending))[:ENDING_COUNT])


def _examples_of(
    words: Strings, emissions: SparseArray, examples: Bools, known: _guesser.KnownWords, seed: int
) -> tuple[Hashes, Rows]:
    """One example for each word and position. A word seen n times weighs n ** COUNT_POWER in all."""
    word_count = len(words)
    frequencies = emissions.dense(0)
    # Stand-ins follow the other words, and take the place of their masks.
    masks, stand_ins = stand_ins_for(words, frequencies, seed)
    words, originals = Strings.joined([words, stand_ins]), np.append(np.arange(word_count), masks)
    examples = np.append(examples, np.ones(len(masks), bool))
    examples[masks] = False
    if examples.sum() > MOST_EXAMPLES:
        draws = np.random.default_rng(seed).random(len(examples))
        examples = examples & (draws < MOST_EXAMPLES / examples.sum())
    cells, offsets = chosen_rows(offsets_of(np.bincount(emissions.axes[0], minlength=word_count)), originals[examples])
    word = np.flatnonzero(examples)[rows_of(offsets)]
    # A stand-in has one sighting.
    weights = emissions.values[cells] / np.append(np.ones(word_count), frequencies[masks].clip(1))[word]
    weights *= np.bincount(word, weights)[word] ** (COUNT_POWER - 1)
    is_kept = weights > 0.01
    cells, word, weights = cells[is_kept], word[is_kept], weights[is_kept]
    forms, numbers = np.unique(2 * word + emissions.axes[2][cells], return_inverse=True)
    targets = SparseArray.of((len(forms), emissions.shape[1]), [numbers, emissions.axes[1][cells]], weights).rows()
    form_words, form_is_first = np.divmod(forms, 2)
    known_as = np.where(form_words < word_count, form_words, -1)
    return known.features(words.take(form_words), form_is_first == 1, known_as), targets


def _with_homographs(features: Hashes, targets: Rows, seed: int) -> tuple[Hashes, Rows]:
    """Adds invented words, each with the labels and the tags of two real ones.

    They teach that each label keeps its tag possible: French `tu` is listed as a verb, and is still a pronoun.
    """
    count = int(HOMOGRAPHS_PER_EXAMPLE * len(features))
    pairs = np.random.default_rng(seed).integers(len(features), size=2 * count)
    labels = features[pairs, -SINGLE_LABEL_FEATURES:].reshape(count, 2 * SINGLE_LABEL_FEATURES)
    invented = np.pad(labels, [(0, 0), (0, features.shape[1] - labels.shape[1])])
    positions, offsets = chosen_rows(targets.offsets, pairs)
    return np.concatenate([features, invented]), Rows(
        np.append(targets.offsets, len(targets.columns) + offsets[2::2]),
        np.append(targets.columns, targets.columns[positions]),
        np.append(targets.values, targets.values[positions] / 2),
    )


def _trial_loss(features: Hashes, targets: Rows, parts: SparseArray, seed: int) -> float:
    """Progressive validation: in a first pass, each example is new when it is scored. The one keeps it above zero."""
    return 1 + _fit(features, targets, parts, L2_WEIGHT, TRIAL, seed)[2]


def _fit(
    features: Hashes, targets: Rows, parts: SparseArray, l2_weight: float, epochs: Epochs, seed: int
) -> tuple[Hashes, SparseArray, float]:
    """The features that are kept, their weights [feature, tag or part], and the log loss of the last pass."""
    numbers, firsts = _hashing.number(features.ravel())
    hashes = features.ravel()[firsts]
    frequencies = np.bincount(numbers, minlength=len(hashes))
    least_frequency = 2 if len(features) >= PLENTY_OF_EXAMPLES else 1
    is_kept = (hashes != 0) & (frequencies >= least_frequency)
    new_numbers = np.where(is_kept, np.cumsum(is_kept, dtype=np.int64) - 1, -1)
    numbers = new_numbers[numbers].reshape(features.shape)
    frequencies = frequencies[is_kept]

    cells = _weighted_cells(numbers, _with_parts(targets, parts), frequencies, sum(parts.shape))
    rows = cells.rows()
    weights = np.zeros(len(cells.values), np.float32)
    squares = np.full(len(weights), START_SQUARES, np.float32)
    # A feature's share of the penalty is spread over its examples.
    decay = (l2_weight / frequencies).astype(np.float32)
    for order, rate in epochs.over(len(features), seed):
        loss = _guesser.descend(numbers, targets, order, rows, parts, decay, weights, squares, rate)
    # Half precision is what the file keeps.
    return hashes[is_kept], cells._replace(values=weights.astype(np.float16).astype(np.float64)), loss


def _with_parts(targets: Rows, parts: SparseArray) -> Rows:
    """Each example's tags, and their parts, which are numbered after the tags."""
    if not parts.shape[1]:
        return targets
    examples = rows_of(targets.offsets)
    positions, offsets = chosen_rows(parts.rows().offsets, targets.columns)
    columns = np.append(targets.columns, parts.shape[0] + parts.axes[1][positions])
    rows = np.append(examples, examples[rows_of(offsets)])
    return SparseArray.of((len(targets.offsets) - 1, sum(parts.shape)), [rows, columns]).rows()


def _weighted_cells(numbers: Ints, targets: Rows, frequencies: Ints, tag_count: int) -> SparseArray:
    """The feature-tag pairs that get a weight: every tag for a common feature, else the tags it was seen with."""
    is_dense = frequencies >= max(tag_count, 20)
    dense = np.flatnonzero(is_dense)
    shape = len(frequencies), tag_count
    every_tag = np.tile(np.arange(tag_count, dtype=np.int64), len(dense))
    cells = [SparseArray.of(shape, [np.repeat(dense, tag_count), every_tag])]
    for slot in numbers.T:
        features = np.repeat(slot, lengths_of(targets.offsets))
        is_sparse = ~np.append(is_dense, True)[features]
        cells.append(SparseArray.of(shape, [features[is_sparse], targets.columns[is_sparse]]))
    return cells[0].plus(*cells[1:])
