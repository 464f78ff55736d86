"""Running totals over comparisons: tags, spans, lemmas, XPOS and features. Memory does not grow with the text."""

import hashlib
import re
from collections import Counter
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from hmmtag.base import limits
from hmmtag.base.arrays import Bools, Floats, Ints
from hmmtag.base.errors import HmmtagError
from hmmtag.base.sparse import SparseArray
from hmmtag.evaluation.comparison import Comparison
from hmmtag.text.annotations import Annotations, Labels
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.tags import feature_set

# Begin, inside, end and single. BILOU calls the last two "last" and "unit", and BMES calls the second "middle".
_SPAN_TAG = re.compile(r"O|_|[BIESLUM](-.+)?")
# A word with no tag lies outside every span too.
_OUTSIDE = ["O", "_"]
_MAY_CONTINUE = ["I", "M", "E", "L"]
_MAY_BE_CONTINUED = ["B", "I", "M"]

# The features that UD's scorer compares. It passes over all others.
UNIVERSAL_FEATURES = {
    *("PronType", "NumType", "Poss", "Reflex", "Foreign", "Abbr", "Gender", "Animacy", "Number", "Case"),
    *("Definite", "Degree", "VerbForm", "Mood", "Tense", "Aspect", "Voice", "Evident", "Polarity", "Person", "Polite"),
}

EXAMPLES_KEPT = 4
CONTEXT_WORDS = 7
_UNSCORED = -1

# The numbers of a gold tag and a predicted one.
Pair = tuple[int, int]


def may_be_span_tags(names: list[str]) -> bool:
    """Whether these tags could be part of a scheme for spans."""
    return all(map(_SPAN_TAG.fullmatch, names))


def are_span_tags(names: list[str]) -> bool:
    return may_be_span_tags(names) and any("-" in name or name == "B" for name in names)


def spans(names: list[str], tags: Ints, bounds: Ints) -> set[tuple[int, int, str]]:
    """The first token, last token and type of each span. An I- tag begins one where it cannot continue one."""
    prefixes = np.array([name[0] for name in names])[tags]
    types = np.array([name[2:] for name in names])[tags]
    # [gap] Whether a span goes on from the token before the gap to the one after.
    continues = np.zeros(len(tags) + 1, bool)
    fits = np.isin(prefixes[:-1], _MAY_BE_CONTINUED) & np.isin(prefixes[1:], _MAY_CONTINUE)
    continues[1:-1] = fits & (types[:-1] == types[1:])
    continues[bounds] = False

    is_inside = ~np.isin(prefixes, _OUTSIDE)
    firsts = np.flatnonzero(is_inside & ~continues[:-1])
    lasts = np.flatnonzero(is_inside & ~continues[1:])
    return set(zip(firsts.tolist(), lasts.tolist(), types[firsts].tolist()))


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
