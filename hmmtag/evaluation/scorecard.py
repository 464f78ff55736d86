"""Running totals over comparisons: tags, spans, lemmas, XPOS and features. Memory does not grow with the text."""

import hashlib
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from hmmtag.base import limits
from hmmtag.base.arrays import Bools, Ints
from hmmtag.base.errors import HmmtagError
from hmmtag.base.sparse import SparseArray
from hmmtag.evaluation.comparison import SCORED_COLUMNS, Comparison, agree
from hmmtag.text.annotations import Annotations, Labels
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.tags import feature_set

# Begin, inside, end and single. BILOU calls the last two "last" and "unit", and BMES calls the second "middle".
_SPAN_TAG = re.compile(r"O|_|[BIESLUM](-.+)?")
# A word with no tag lies outside every span too.
_OUTSIDE = ["O", "_"]
_MAY_CONTINUE = ["I", "M", "E", "L"]
_MAY_BE_CONTINUED = ["B", "I", "M"]

EXAMPLES_KEPT = 4
CONTEXT_WORDS = 7

# The sets of columns in which the right words are counted. Which of them are reported is known only at the end.
_COUNTED = [("lemmas",), ("xpos",), ("feats",), ("tags", "xpos"), ("tags", "feats"), ("tags", "xpos", "feats")]

# How many words have each gold label with each predicted one.
Pairs = Counter[tuple[str, str]]


def count_right(pairs: Pairs, meaning: Callable[[str], object] = str) -> int:
    """How many words have a label that means the same as the gold's."""
    return sum(count for (gold, predicted), count in pairs.items() if meaning(gold) == meaning(predicted))


def margins(pairs: Pairs) -> tuple[Counter[str], Counter[str]]:
    """How many words have each gold label, and each predicted one."""
    gold_counts: Counter[str] = Counter()
    found_counts: Counter[str] = Counter()
    for (gold, found), count in pairs.items():
        gold_counts[gold] += count
        found_counts[found] += count
    return gold_counts, found_counts


def are_span_tags(names: Collection[str]) -> bool:
    return all(map(_SPAN_TAG.fullmatch, names)) and any("-" in name or name == "B" for name in names)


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
        self.names: set[str] = set()
        # The tags that the tagger and its rival can give, as far as that is known.
        self.offered: set[str] = set()
        self.offered_by_rival: set[str] = set()
        self.pairs: Pairs = Counter()
        # Sentences with the same (tokens, right, right for the rival) are alike to the bootstrap.
        self.sentences: Counter[tuple[int, int, int]] = Counter()
        # Counts of words and spans, by the names that the `add` methods give them.
        self.totals: Counter[str] = Counter()
        # The number of words that are right in all the columns of a set.
        self.right: Counter[tuple[str, ...]] = Counter()
        self.keep_examples = keep_examples
        self.examples: defaultdict[tuple[str, str], list[Mistake]] = defaultdict(list)
        self.digest = hashlib.sha256()
        self.source = "the gold text"
        self.column: str | None = None

    def gold_has(self, column: str) -> bool:
        """A stray value or two in a large treebank make no column."""
        return self.totals[f"gold_{column}"] > self.pairs.total() // 1000

    def both_have(self, column: str) -> bool:
        return self.gold_has(column) and self.totals[f"predicted_{column}"] > 0

    def add(self, comparison: Comparison) -> None:
        batch, predicted, known, baseline, rival = comparison
        gold = Annotations.given_in(batch)
        assert gold.tags and predicted.tags
        self.source = batch.source
        self.column = batch.column
        self.digest.update(fingerprint(batch))
        self.offered.update(predicted.tags.names)
        self.offered_by_rival.update(rival.names if rival else ())
        self.names.update(gold.tags.names, self.offered, self.offered_by_rival)
        if len(self.names) > 2 * limits.TAGS:
            problem = f"there are more tags than the limit of {limits.TAGS:,}"
            raise HmmtagError(f"{batch.place(0)}: {problem}; the columns may be swapped: check --column")

        is_scored = ~gold.tags.is_missing()
        is_right = {column: is_scored & self._agree(column, gold, predicted) for column in SCORED_COLUMNS}
        for columns in _COUNTED:
            self.right[columns] += int(np.count_nonzero(np.all([is_right[column] for column in columns], axis=0)))
        self._count(unlabelled=~is_scored)
        if known is not None and baseline:
            self._count(known=known & is_scored, known_right=known & is_right["tags"])
            self._count(unknown=~known & is_scored, unknown_right_lemmas=~known & is_right["lemmas"])
            self._count(baseline_right=is_scored & agree(gold.tags, baseline))

        is_right_for_rival = is_scored & agree(gold.tags, rival) if rival else is_right["tags"]
        by_word = np.array([is_scored, is_right["tags"], is_right_for_rival], np.int64)
        by_sentence = np.add.reduceat(by_word, batch.bounds[:-1], axis=1)
        self.sentences.update(zip(*by_sentence[:, by_sentence[0] > 0].tolist()))
        self._add_pairs(gold.tags, predicted.tags)
        if all(map(_SPAN_TAG.fullmatch, self.names)):
            # A word that is not scored lies outside every span, on both sides.
            expected = spans(*gold.tags, batch.bounds)
            found = spans(*predicted.tags.replaced_by(gold.tags, ~is_scored), batch.bounds)
            self.totals.update(gold_spans=len(expected), predicted_spans=len(found), right_spans=len(expected & found))
        if self.keep_examples:
            self._add_examples(batch, gold.tags, predicted.tags, is_scored & ~is_right["tags"])

    def _count(self, **words: Bools) -> None:
        self.totals.update({name: int(np.count_nonzero(is_counted)) for name, is_counted in words.items()})

    def _agree(self, column: str, gold: Annotations, predicted: Annotations) -> Bools:
        """As in UD's scorer, `_` is a value like any other, but any lemma is right where the gold gives none."""
        expected, found = _labels_of(gold, column), _labels_of(predicted, column)
        is_blank = expected.is_missing()
        self._count(**{f"gold_{column}": ~is_blank, f"predicted_{column}": ~found.is_missing()})
        is_right = agree(expected, found, feature_set if column == "feats" else str)
        return is_right | is_blank if column == "lemmas" else is_right

    def _add_pairs(self, gold: Labels, found: Labels) -> None:
        counts = SparseArray.of((len(gold.names), len(found.names)), [gold.numbers, found.numbers])
        for row, column, count in zip(counts.axes[0].tolist(), counts.axes[1].tolist(), counts.values.tolist()):
            if gold.names[row] != MISSING:
                self.pairs[gold.names[row], found.names[column]] += int(count)

    def _add_examples(self, batch: Batch, gold: Labels, found: Labels, is_wrong: Bools) -> None:
        wrong = np.flatnonzero(is_wrong)
        for word, pair in zip(wrong.tolist(), zip(gold.take(wrong).tolist(), found.take(wrong).tolist())):
            if len(self.examples[pair]) < EXAMPLES_KEPT:
                self.examples[pair].append(Mistake.at(batch, word))


def _labels_of(annotations: Annotations, column: str) -> Labels:
    """One of `SCORED_COLUMNS`, also where it is lacking."""
    assert annotations.tags
    values = getattr(annotations, column) or Labels.missing(len(annotations.tags.numbers))
    return values if isinstance(values, Labels) else Labels.of(values)


def fingerprint(gold: Batch) -> bytes:
    """Token by token, so that neither the format nor the size of a batch changes a digest of these."""
    assert gold.tags
    begins_sentence = np.zeros(len(gold.words), np.uint64)
    begins_sentence[gold.bounds[:-1]] = 1
    rows = np.stack([gold.words.hashes(), gold.tags.hashes() ^ begins_sentence], axis=1)
    return rows.astype("<u8").tobytes()
