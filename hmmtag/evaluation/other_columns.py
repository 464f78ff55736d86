"""Running totals for the columns beside the tag: lemmas, XPOS and features."""

from collections import Counter
from collections.abc import Callable, Hashable

import numpy as np

from hmmtag.arrays import Bools
from hmmtag.model.tags import feature_set
from hmmtag.text.annotations import Annotations, Labels
from hmmtag.text.batch import MISSING, Batch

# The features that UD's scorer compares. It passes over all others.
UNIVERSAL_FEATURES = {
    *("PronType", "NumType", "Poss", "Reflex", "Foreign", "Abbr", "Gender", "Animacy", "Number", "Case"),
    *("Definite", "Degree", "VerbForm", "Mood", "Tense", "Aspect", "Voice", "Evident", "Polarity", "Person", "Polite"),
}


def universal_features(feats: str) -> frozenset[str]:
    return frozenset(feature for feature in feature_set(feats) if feature.partition("=")[0] in UNIVERSAL_FEATURES)


class OtherColumns:
    """As in UD's scorer, `_` is a value like any other, but any lemma is right where the gold gives none."""

    def __init__(self, compared_features: Callable[[str], frozenset[str]] = feature_set) -> None:
        self.compared_features = compared_features
        # How many values the gold and the predictions have given in each column.
        self._filled: Counter[tuple[str, str]] = Counter()
        # The number of words that are right in these columns. Which ones count is known only at the end.
        self._right: Counter[frozenset[str]] = Counter()
        self.right_unknown_lemmas = 0

    def gold_has(self, column: str) -> bool:
        """A stray value or two in a large treebank make no column."""
        return self._filled["gold", column] > self._right.total() // 1000

    def both_have(self, column: str) -> bool:
        return self.gold_has(column) and self._filled["predicted", column] > 0

    def right(self, *columns: str) -> int:
        """How many words are right in all of these: `tags`, `lemmas`, `xpos` or `feats`."""
        return sum(count for right_columns, count in self._right.items() if right_columns.issuperset(columns))

    def add(
        self, gold: Batch, predicted: Annotations, is_scored: Bools, has_right_tag: Bools, is_unknown: Bools
    ) -> None:
        """The last three have an item for each word."""
        given = Annotations.given_in(gold._replace(tags=None))
        size = len(gold.words)
        gold_lemmas = Labels.of(given.lemmas) if given.lemmas else _blank(size)
        lemmas = Labels.of(predicted.lemmas) if predicted.lemmas else _blank(size)
        is_right = {
            "tags": has_right_tag,
            "lemmas": self._agree("lemmas", gold_lemmas, lemmas) | gold_lemmas.is_missing(),
            "xpos": self._agree("xpos", given.xpos or _blank(size), predicted.xpos or _blank(size)),
            "feats": self._agree("feats", given.feats or _blank(size), predicted.feats or _blank(size)),
        }
        self.right_unknown_lemmas += int((is_right["lemmas"] & is_unknown & is_scored).sum())
        # Each word's outcome is a number, with a bit for each column.
        outcomes = np.packbits(list(is_right.values()), axis=0, bitorder="little")[0]
        for outcome, count in enumerate(np.bincount(outcomes[is_scored]).tolist()):
            self._right[frozenset(column for bit, column in enumerate(is_right) if outcome >> bit & 1)] += count

    def _agree(self, column: str, expected: Labels, found: Labels) -> Bools:
        meaning: Callable[[str], Hashable] = self.compared_features if column == "feats" else str
        numbers: dict[Hashable, int] = {}
        sides = []
        for side, labels in ("gold", expected), ("predicted", found):
            self._filled[side, column] += int((~labels.is_missing()).sum())
            renumbering = [numbers.setdefault(meaning(name), len(numbers)) for name in labels.names]
            sides.append(np.array(renumbering, np.int64)[labels.numbers])
        agree: Bools = sides[0] == sides[1]
        return agree


def _blank(size: int) -> Labels:
    return Labels([MISSING], np.zeros(size, np.int64))
