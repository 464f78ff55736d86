"""Gold labels side by side with predicted ones, and running totals of them. Memory does not grow with the text."""

import hashlib
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.annotation.annotator import Annotator, Request
from hmmtag.annotation.model import Model
from hmmtag.base import limits
from hmmtag.base.arrays import Bools, Ints, SparseArray
from hmmtag.base.errors import HmmtagError, quoted
from hmmtag.base.parallel import ordered_map
from hmmtag.text.batch import MISSING, Annotations, Batch, Labels
from hmmtag.text.strings import Strings, normalize
from hmmtag.text.tagsets import CONLLU_COLUMNS, category_of, feature_set

# The fields of a batch that are scored. The others than the tags count only where both sides have them.
OTHER_COLUMNS = ("lemmas", "xpos", "feats")
SCORED_COLUMNS = ("tags", *OTHER_COLUMNS)


class Comparison(NamedTuple):
    gold: Batch
    predicted: Annotations
    # Only a model can say which words it knows, and what the most frequent tag of each is.
    known: Bools | None = None
    baseline: Labels | None = None


def agree(expected: Labels, found: Labels, meaning: Callable[[str], Hashable] = str) -> Bools:
    """Which words have labels that mean the same."""
    numbers = {meaning(name): number for number, name in enumerate(found.names)}
    left, right = ([numbers.get(meaning(name), -1) for name in side.names] for side in (expected, found))
    return np.take(left, expected.numbers) == np.take(right, found.numbers)


class EvaluatedModel:
    """An annotator, with the names that its tags go by in this evaluation, and its most-frequent-tag baseline."""

    def __init__(self, annotator: Annotator, tagset: str | None) -> None:
        self.annotator = annotator
        model = annotator.model
        self.request = Request(tagset=None if model.origin.induced else tagset)
        self.names = annotator.tag_names(self.request)
        counts = model.counts.emissions.over(0, 1) if len(model.counts.emissions.values) else model.lexicon
        self.commonest_tag = int(counts.dense(1).argmax())
        # [word] Or -1. The extra place serves unknown words, whose row is -1.
        self.usual_tags = np.append(counts.strongest()[: len(model.words)], -1)
        self.observes_numbers = bool(model.gaussians and not model.gaussians.vectors)

    def annotate(self, batch: Batch, like: Batch) -> Annotations:
        """The batch's tags, and those of the model's other columns that the gold `like` can be compared with."""
        wanted = [name for name in OTHER_COLUMNS if getattr(like, name) is not None and self.annotator.has_column(name)]
        asked = self.request._replace(lemmas="lemmas" in wanted, xpos="xpos" in wanted, feats="feats" in wanted)
        return self.annotator.annotate(batch, asked)

    def compare(self, gold: Batch) -> Comparison:
        predicted = self.annotate(gold, like=gold)
        predicted = predicted._replace(tags=self.spelled_as(gold, predicted.tags))
        if self.observes_numbers:
            return Comparison(gold, predicted)
        rows = self.annotator.decoder.lattices.vocabulary.known_rows(gold.words)
        usual = self.usual_tags[rows]
        baseline = Labels(self.names, np.where(usual >= 0, usual, self.commonest_tag))
        return Comparison(gold, predicted, rows >= 0, self.spelled_as(gold, baseline))

    def compare_all(self, gold: Iterable[Batch], jobs: int | None) -> Iterator[Comparison]:
        return ordered_map(self.compare, (batch for batch in gold if batch.tags), jobs)

    def spelled_as(self, gold: Batch, tags: Labels | None) -> Labels:
        """A tag that is the model's own spelling of its word's gold tag takes the gold's."""
        assert gold.tags and tags
        expected = Labels.of(gold.tags)
        own = expected._replace(names=list(map(self.annotator.model.own_spelling, expected.names)))
        return tags if own.names == expected.names else tags.replaced_by(expected, agree(own, tags))


def with_output(gold: Iterable[Batch], predicted: Iterable[Batch], source: str) -> Iterator[Comparison]:
    """The words must be the same and in the same order. The sentence breaks need not be."""
    outputs = (batch for batch in predicted if batch.sentence_count)
    output, used = next(outputs, None), 0
    for batch in gold:
        parts = []
        done = 0
        while done < len(batch.words):
            if output is None:
                problem = f"{source} ends before the gold word {quoted(batch.words[done])}"
                raise HmmtagError(f"{batch.place(done)}: {problem}; tag all of the gold text")
            size = min(len(batch.words) - done, len(output.words) - used)
            expected, found = batch.words.take(slice(done, done + size)), output.words.take(slice(used, used + size))
            for word in np.flatnonzero(expected.hashes() != found.hashes()).tolist():
                # Formats without room for a space have an underscore for it.
                if normalize(expected[word]).replace(" ", "_") != normalize(found[word]).replace(" ", "_"):
                    problem = f"the word {quoted(found[word])} is {quoted(expected[word])} in the gold"
                    advice = f"at {batch.place(done + word)}; tag the gold's words as they are, or give --raw"
                    raise HmmtagError(f"{output.place(used + word)}: {problem}, {advice}")
            parts.append([cells_of(output, column).take(slice(used, used + size)) for column in SCORED_COLUMNS])
            done += size
            output, used = (next(outputs, None), 0) if used + size == len(output.words) else (output, used + size)
        if batch.tags:
            tags, lemmas, xpos, feats = map(Strings.joined, zip(*parts))
            yield Comparison(batch, Annotations(Labels.of(tags), lemmas, Labels.of(xpos), Labels.of(feats)))
    if output is not None:
        problem = f"the gold text has ended, but the predictions go on with {quoted(output.words[used])}"
        raise HmmtagError(f"{output.place(used)}: {problem}; tag the gold text and no more")


def cells_of(batch: Batch, column: str) -> Strings:
    """Also where the batch lacks the column."""
    return getattr(batch, column) or Strings.repeated(MISSING, len(batch.words))


# Begin, inside, end and single. BILOU calls the last two "last" and "unit", and BMES calls the second "middle".
_SPAN_TAG = re.compile(r"O|_|[BIESLUM](-.+)?")
# A word with no tag lies outside every span too.
_OUTSIDE = ["O", "_"]
_MAY_CONTINUE = ["I", "M", "E", "L"]
_MAY_BE_CONTINUED = ["B", "I", "M"]

EXAMPLES_KEPT = 4
CONTEXT_WORDS = 7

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
    """Only the words that have a gold tag are scored. `model` is `None` for another tagger's output."""

    def __init__(self, source: str, model: Model | None, tagset: str | None, keeps_examples: bool = False) -> None:
        self.source = source
        self.model = model
        self.tagset = tagset
        self.keeps_examples = keeps_examples
        self.features_of: Callable[[str], Hashable] = feature_set
        self.column: str | None = None
        # Every tag met on either side, and those that the tagger and its rival can give, as far as that is known.
        self.names: set[str] = set()
        self.offered: set[str] = set()
        self.offered_by_rival: set[str] = set()
        self.pairs: Pairs = Counter()
        # Sentences with the same (tokens, right, right for the rival) are alike to the bootstrap.
        self.sentences: Counter[tuple[int, int, int]] = Counter()
        # Counts of words and spans, by the names that `add` gives them.
        self.totals: Counter[str] = Counter()
        self.examples: defaultdict[tuple[str, str], list[Mistake]] = defaultdict(list)
        self.digest = hashlib.sha256()

    def add(self, comparison: Comparison, rival: Labels | None = None) -> None:
        batch, predicted, known, baseline = comparison
        assert batch.tags and predicted.tags
        gold, found = Labels.of(batch.tags), predicted.tags
        self.column = batch.column
        self.digest.update(fingerprint(batch))
        self.offered.update(found.names)
        self.offered_by_rival.update(rival.names if rival else ())
        self.names.update(gold.names, self.offered, self.offered_by_rival)
        if len(self.names) > 2 * limits.TAGS:
            problem = f"there are more tags than the limit of {limits.TAGS:,}"
            raise HmmtagError(f"{batch.place(0)}: {problem}; the columns may be swapped: check --column")

        is_scored = ~gold.is_missing()
        is_right = is_scored & agree(gold, found)
        lemmas, xpos, feats = (self._agree(column, comparison) for column in OTHER_COLUMNS)
        # Which of the columns make up "all tags" is known only at the end.
        words = {"lemmas": lemmas, "xpos": xpos, "feats": feats, "tags xpos feats": is_right & xpos & feats}
        words |= {"tags xpos": is_right & xpos, "tags feats": is_right & feats}
        if known is not None and baseline:
            words |= {"known": known, "known tags": known & is_right, "baseline": agree(gold, baseline)}
            words |= {"unknown": ~known, "unknown tags": ~known & is_right, "unknown lemmas": ~known & lemmas}
        self.totals.update({name: int((is_counted & is_scored).sum()) for name, is_counted in words.items()})
        self.totals["unlabelled"] += int((~is_scored).sum())

        by_word = np.array([is_scored, is_right, is_scored & agree(gold, rival) if rival else is_right], np.int64)
        by_sentence = np.add.reduceat(by_word, batch.bounds[:-1], axis=1)
        self.sentences.update(zip(*by_sentence[:, by_sentence[0] > 0].tolist()))
        counts = SparseArray.of((len(gold.names), len(found.names)), [gold.numbers, found.numbers])
        for row, column, count in zip(counts.axes[0].tolist(), counts.axes[1].tolist(), counts.values.tolist()):
            if gold.names[row] != MISSING:
                self.pairs[gold.names[row], found.names[column]] += int(count)
        if self.has_spans():
            # A word that is not scored lies outside every span, on both sides.
            expected, given = spans(*gold, batch.bounds), spans(*found.replaced_by(gold, ~is_scored), batch.bounds)
            self.totals.update(gold_spans=len(expected), predicted_spans=len(given), right_spans=len(expected & given))
        if self.keeps_examples:
            wrong = np.flatnonzero(is_scored & ~is_right)
            for word, pair in zip(wrong.tolist(), zip(gold.take(wrong).tolist(), found.take(wrong).tolist())):
                if len(self.examples[pair]) < EXAMPLES_KEPT:
                    self.examples[pair].append(Mistake.at(batch, word))

    def _agree(self, column: str, comparison: Comparison) -> Bools:
        """As in UD's scorer, `_` is a value like any other, but any lemma is right where the gold gives none."""
        sides = [getattr(side, column) or Labels.missing(len(comparison.gold.words)) for side in comparison[:2]]
        expected, found = (side if isinstance(side, Labels) else Labels.of(side) for side in sides)
        self.totals[f"gold {column}"] += int((~expected.is_missing()).sum())
        self.totals[f"predicted {column}"] += int((~found.is_missing()).sum())
        is_right = agree(expected, found, self.features_of if column == "feats" else str)
        return is_right | expected.is_missing() if column == "lemmas" else is_right

    def has_spans(self) -> bool:
        return all(map(_SPAN_TAG.fullmatch, self.names))

    def has_classes(self) -> bool:
        """Whether the predictions are induced classes. Another tagger's show in their names: C7, 0110 or 12."""
        if self.model:
            return self.model.origin.induced
        return all(found != gold and found.lstrip("CScs").isdigit() for gold, found in self.pairs)

    def has_features_in_tags(self) -> bool:
        column = self.column if self.column in CONLLU_COLUMNS or not self.model else self.model.conllu_column()
        return column == "upos+feats" and not self.tagset

    def right_words(self) -> dict[str, int]:
        """For each part of the annotation that can be scored beside the whole tag, how many words have it right."""
        # A stray value or two in a large treebank make no column.
        in_gold = [name for name in OTHER_COLUMNS if self.totals[f"gold {name}"] > self.pairs.total() // 1000]
        right = {name: self.totals[name] for name in in_gold if self.totals[f"predicted {name}"]}
        lemmas = {"lemma": right.pop("lemmas")} if "lemmas" in right else {}
        if self.has_classes():
            return lemmas
        if right and right.keys() == set(in_gold) - {"lemmas"} and self.column != "xpos" and not self.tagset:
            right["all_tags"] = self.totals[" ".join(["tags", *right])]
        if self.has_features_in_tags():
            right["upos"] = count_right(self.pairs, category_of)
            right["feats"] = count_right(self.pairs, lambda tag: self.features_of(tag.partition("|")[2]))
        return right | lemmas

    def check(self) -> None:
        """Refuse gold that has nothing to score, or whose tags are not of the tagger's set."""
        if not self.pairs:
            raise nothing_to_score(self.source, has_words=self.totals["unlabelled"] > 0)
        if self.has_classes():
            return
        gold_counts, found_counts = margins(self.pairs)

        def are_few(counts: Counter[str], tags: Iterable[str]) -> bool:
            return sum(counts[tag] for tag in tags) < counts.total() / 2

        if self.offered_by_rival and are_few(gold_counts, self.offered_by_rival):
            problem = "the model given to --against has another tag set than the gold"
            raise HmmtagError(f"{self.source}: {problem}; choose another model, or give --tagset universal")
        if are_few(gold_counts, self.offered) and are_few(found_counts, gold_counts):
            gold, found = (" ".join(dict(counts.most_common(4))) for counts in (gold_counts, found_counts))
            problem = f"the gold tags ({gold} ...) are of another tag set than the predicted ones ({found} ...)"
            raise HmmtagError(f"{self.source}: {problem}; choose another --column or model, or give --tagset universal")


def nothing_to_score(source: str, has_words: bool) -> HmmtagError:
    if has_words:
        return HmmtagError(f"{source}: no word has a gold tag; check the input and --column")
    return HmmtagError(f"{source}: there are no sentences to evaluate; check the input and --part")


def fingerprint(gold: Batch) -> bytes:
    """Token by token, so that neither the format nor the size of a batch changes a digest of these."""
    assert gold.tags
    begins_sentence = np.zeros(len(gold.words), np.uint64)
    begins_sentence[gold.bounds[:-1]] = 1
    rows = np.stack([gold.words.hashes(), gold.tags.hashes() ^ begins_sentence], axis=1)
    return rows.astype("<u8").tobytes()
