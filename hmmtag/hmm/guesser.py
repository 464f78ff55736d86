"""Guessing a word's tags from its spelling, from the known words that resemble it, and from any word lists."""

from typing import NamedTuple

import numpy as np

from hmmtag.base._constants import ENDING_COUNT
from hmmtag.base.arrays import Bools, Hashes, Ints, Rows, SparseArray
from hmmtag.hmm._guesser import MOST_LABEL_FEATURES, Classifier, KnownWords, tags_in_brief
from hmmtag.hmm.spelling import BY_LOWER_CASE, PATH_BITS, Clusters, ExternalLexicon, Spellings
from hmmtag.text.strings import Index, Strings

# One for each slot of `KnownWords.features`, up to those that try the corpus's endings. The clusters' come next.
FEATURE_NAMES = (
    "capital and position",
    "word class",
    "shape",
    "shape and position",
    "length",
    *(f"suffix of {length}" for length in range(1, 7)),
    *(f"prefix of {length}" for length in range(1, 5)),
    *(f"suffix of {length} and capital" for length in range(1, 4)),
    "other letter case and position",
    "other letter case: commonest tag",
    "other letter case: its purity",
    "other letter case: second tag",
    *(f"known word without the last {length}" for length in range(1, 5)),
    "known word at its start",
    "known word at its end",
)
_GROUPS = [f"first {bits} bits" if bits else "whole path" for bits in PATH_BITS]
CLUSTER_FEATURE_NAMES = (
    "letter cases that have a cluster",
    "how common its title case is among the clusters",
    "how rare it is among the clusters",
    *(f"cluster: {group}" for group in _GROUPS),
    *(f"cluster in the other letter case: {group}" for group in _GROUPS),
)
# A word's last so many features each come from just one of its labels.
SINGLE_LABEL_FEATURES = MOST_LABEL_FEATURES - 2
LEXICON_FEATURE_NAMES = (
    "how rare it is in the lexicon",
    "how the lexicon makes its lemmas",
    "its stem in the lexicon",
    "its stem in the lexicon, and its suffix",
    "its categories in the lexicon, and position",
    "all its labels in the lexicon",
    *["one of its labels in the lexicon, or a piece of it"] * SINGLE_LABEL_FEATURES,
)
# The `version` of the guessers that are trained now.
VERSION = 3


class GuesserWeights(NamedTuple):
    features: Hashes  # [feature]: its hash
    # [feature, tag or part]: what it adds to the logit of the tag, or of each tag that has the part.
    weights: SparseArray
    # [tag, part]: a one for each. Only joint tags have parts, such as `Case=Nom`, by which a rare one learns.
    parts: SparseArray
    # The corpus's commonest endings.
    endings: tuple[str, ...]
    # A guess keeps this many tags at most, each at least `ratio` times as likely as the best.
    most: int
    ratio: float
    # The file format whose features it was trained with. It also fixes how letter case is read.
    version: int = 1


class Profiles(NamedTuple):
    """The tags of the known words in brief. The commonest come first, so a search finds the commonest letter case."""

    # [place]: the word's number, and the hash of its lower case.
    words: Ints
    folded: Hashes
    # [place]: for the commonest letter case of a word, the place of the next commonest, or -1.
    next_case: Ints
    # [place, 3], as `_guesser.tags_in_brief` gives them. One row more is there, as the kernel always reads the first.
    tags: np.ndarray


def profiles_of(spellings: Spellings, word_tags: SparseArray) -> Profiles:
    totals = word_tags.dense(0)
    words = np.argsort(-np.minimum(totals, 32767).astype(np.int16), kind="stable")
    words = words[totals[words] > 0]
    folded = spellings.keys[BY_LOWER_CASE, words]
    commonest = Index(folded).find(folded)
    others = np.flatnonzero(commonest != np.arange(len(words)))[::-1]
    next_case = np.full(len(words), -1, np.int64)
    next_case[commonest[others]] = others
    return Profiles(words, folded, next_case, np.pad(tags_in_brief(*word_tags.rows())[words], [(0, 1), (0, 0)]))


class Guesser:
    def __init__(
        self, parameters: GuesserWeights, profiles: Profiles, clusters: Clusters | None, lexicon: ExternalLexicon | None
    ) -> None:
        self.parameters = parameters
        features, weights, parts, endings, most, ratio, version = parameters
        self.known = KnownWords(profiles, endings, clusters, lexicon, version, parts.shape[1] > 0)
        self.index = Index(features)
        self.classifier = Classifier(self.known, self.index, weights, parts.rows(), most, ratio)

    def guess(self, words: Strings, first: Bools, known_as: Ints) -> Rows:
        """Each word's likeliest tags, best first, with probabilities that sum to one."""
        return Rows(*self.classifier.guess(words, first, known_as))

    def guess_among(self, words: Strings, allowed: Bools, rows: Ints) -> Rows:
        """The same for words taken as new, of which word i may take only the tags marked in `allowed[rows[i]]`."""
        as_new = np.full(len(words), -1, np.int64)
        return Rows(*self.classifier.guess(words, np.zeros(len(words), bool), as_new, allowed, rows))

    def feature_names(self) -> list[str]:
        """A name for each slot that `known.features` may give."""
        endings = [f"known word with -{ending} added" for ending in self.parameters.endings]
        unused = [""] * (ENDING_COUNT - len(endings))
        names = [*FEATURE_NAMES, *endings, *unused, *CLUSTER_FEATURE_NAMES]
        first_listed = self.known.first_listed
        return [*names, *["letters inside it"] * first_listed][:first_listed] + list(LEXICON_FEATURE_NAMES)
