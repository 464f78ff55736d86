"""Running totals over comparisons. Memory depends on the tag set, not on the amount of text."""

import hashlib
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmmtag import limits
from hmmtag.arrays import Bools, Floats, Ints
from hmmtag.errors import HmmtagError
from hmmtag.evaluation.comparison import Comparison
from hmmtag.evaluation.other_columns import OtherColumns
from hmmtag.evaluation.spans import may_be_span_tags, spans
from hmmtag.sparse import SparseArray
from hmmtag.text.annotations import Labels
from hmmtag.text.batch import MISSING, Batch

EXAMPLES_KEPT = 4
CONTEXT_WORDS = 7
_UNSCORED = -1

# The numbers of a gold tag and a predicted one.
Pair = tuple[int, int]


class Mistake(NamedTuple):
    """A wrongly tagged word in its sentence."""

    place: str
    before: list[str]
    word: str
    after: list[str]

    @classmethod
    def at(cls, batch: Batch, word: int) -> "Mistake":
        sentence = np.searchsorted(batch.bounds, word, "right") - 1
        first = max(batch.bounds[sentence], word - CONTEXT_WORDS)
        last = min(batch.bounds[sentence + 1], word + 1 + CONTEXT_WORDS)
        before = batch.words.take(slice(first, word)).tolist()
        after = batch.words.take(slice(word + 1, last)).tolist()
        return cls(batch.place(word), before, batch.words[word], after)


class Scorecard:
    """Only the words that have a gold tag are scored."""

    def __init__(self, keep_examples: bool = False) -> None:
        # Every tag met on either side.
        self.numbers: dict[str, int] = {}
        # The tags that the tagger and its rival can give, as far as that is known.
        self.offered: set[int] = set()
        self.offered_by_rival: set[int] = set()
        self.pairs: Counter[Pair] = Counter()
        # Sentences with the same (tokens, right, right for the rival) are alike to the bootstrap.
        self.sentences: Counter[tuple[int, int, int]] = Counter()
        # Counts of words and spans, by the names that the `add` methods give them.
        self.totals: Counter[str] = Counter()
        self.columns = OtherColumns()
        self.examples: dict[Pair, list[Mistake]] | None = {} if keep_examples else None
        self.digest = hashlib.sha256()
        self.source = "the gold text"
        self.column: str | None = None

    @property
    def names(self) -> list[str]:
        return list(self.numbers)

    def table(self) -> Floats:
        """[gold, predicted]"""
        table = np.zeros((len(self.numbers), len(self.numbers)))
        for pair, count in self.pairs.items():
            table[pair] = count
        return table

    def right_by(self, aspect: Callable[[str], object]) -> int:
        """How many words have a tag that agrees with the gold's in one aspect."""
        aspects = [aspect(name) for name in self.names]
        return sum(count for (gold, predicted), count in self.pairs.items() if aspects[gold] == aspects[predicted])

    def add(self, comparison: Comparison) -> None:
        batch = comparison.gold
        assert batch.tags and comparison.predicted.tags
        self.source = batch.source
        self.column = batch.column
        self.digest.update(fingerprint(batch))
        gold_tags = Labels.of(batch.tags)
        is_scored = ~gold_tags.is_missing()

        def numbered(tagging: Labels, offered: set[int] | None = None) -> Ints:
            """A word that is not scored gets `_UNSCORED` on every side."""
            numbers = self._numbers_of(tagging.names, batch)
            if offered is not None:
                offered.update(numbers)
            return np.where(is_scored, np.array(numbers, np.int64)[tagging.numbers], _UNSCORED)

        gold = numbered(gold_tags)
        predicted = numbered(comparison.predicted.tags, self.offered)
        rival = numbered(comparison.rival, self.offered_by_rival) if comparison.rival else predicted
        is_right = is_scored & (gold == predicted)
        self.totals["unlabelled"] += int((~is_scored).sum())
        self._add_pairs(gold[is_scored], predicted[is_scored])
        self._add_sentences(batch.bounds, is_scored, is_right, is_scored & (gold == rival))
        is_unknown = np.zeros(len(gold), bool)
        if comparison.known is not None and comparison.baseline:
            is_unknown = ~comparison.known
            self.totals["looked_up"] += int(is_scored.sum())
            self.totals["known"] += int((comparison.known & is_scored).sum())
            self.totals["known_right"] += int((comparison.known & is_right).sum())
            self.totals["baseline_right"] += int((is_scored & (gold == numbered(comparison.baseline))).sum())
        self.columns.add(batch, comparison.predicted, is_scored, is_right, is_unknown)
        if may_be_span_tags(self.names):
            self._add_spans(gold, predicted, batch.bounds)
        if self.examples is not None:
            _add_examples(self.examples, batch, gold, predicted)

    def _numbers_of(self, names: list[str], batch: Batch) -> list[int]:
        numbers = [self.numbers.setdefault(name, len(self.numbers)) for name in names]
        if len(self.numbers) > 2 * limits.TAGS:
            problem = f"there are more tags than the limit of {limits.TAGS:,}"
            raise HmmtagError(f"{batch.place(0)}: {problem}; the columns may be swapped: check --column")
        return numbers

    def _add_pairs(self, gold: Ints, predicted: Ints) -> None:
        counts = SparseArray.of((len(self.numbers), len(self.numbers)), [gold, predicted])
        pairs = zip(counts.axes[0].tolist(), counts.axes[1].tolist())
        for pair, count in zip(pairs, counts.values.tolist()):
            self.pairs[pair] += int(count)

    def _add_sentences(self, bounds: Ints, is_scored: Bools, is_right: Bools, is_right_for_rival: Bools) -> None:
        counts = np.add.reduceat(np.array([is_scored, is_right, is_right_for_rival], np.int64), bounds[:-1], axis=1)
        self.sentences.update(zip(*counts[:, counts[0] > 0].tolist()))

    def _add_spans(self, gold: Ints, predicted: Ints, bounds: Ints) -> None:
        # The last name is that of `_UNSCORED`, whose words lie outside every span.
        names = [*self.names, MISSING]
        expected = spans(names, gold, bounds)
        found = spans(names, predicted, bounds)
        self.totals.update(gold_spans=len(expected), predicted_spans=len(found), right_spans=len(expected & found))


def fingerprint(gold: Batch) -> bytes:
    """Token by token, so that neither the format nor the size of a batch changes a digest of these."""
    assert gold.tags
    begins_sentence = np.zeros(len(gold.words), np.uint64)
    begins_sentence[gold.bounds[:-1]] = 1
    rows = np.stack([gold.words.hashes(), gold.tags.hashes() ^ begins_sentence], axis=1)
    return rows.astype("<u8").tobytes()


def _add_examples(examples: dict[Pair, list[Mistake]], batch: Batch, gold: Ints, predicted: Ints) -> None:
    wrong = np.flatnonzero(gold != predicted)
    pairs = zip(gold[wrong].tolist(), predicted[wrong].tolist())
    for word, pair in zip(wrong.tolist(), pairs):
        kept = examples.setdefault(pair, [])
        if len(kept) < EXAMPLES_KEPT:
            kept.append(Mistake.at(batch, word))
