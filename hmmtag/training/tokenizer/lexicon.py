"""The words and tokens that the tokeniser knows."""

from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Hashes, Ints, run_offsets
from hmmtag.kernels.text import hashing
from hmmtag.kernels.tokenizing.characters import Trait
from hmmtag.model.tags import category_of
from hmmtag.sparse import SparseArray
from hmmtag.text.batch import Batch
from hmmtag.text.strings import Index, Strings
from hmmtag.tokenizing.characters import Characters, folded_hashes
from hmmtag.tokenizing.lexicon import FREQUENT, MULTIWORD, TOKEN, WORD, TokenLexicon
from hmmtag.training.tokenizer.text import FOLDS, Treebank

LEAST_FREQUENT = 4
# Further categories share numbers.
MOST_CATEGORIES = 255
# A string occurs as a token of one word, as a token of several, or as one of those several.
ROLES = PLAIN, SEVERAL, INNER = range(3)


class LexiconCounts(NamedTuple):
    # One spelling of each string, without a capital if it has such a one, and its hash.
    strings: Strings
    hashes: Hashes
    # [string, fold, role] How often it occurs.
    counts: Ints
    # [string] A number for its commonest part of speech.
    categories: Ints

    def usages(self, without_fold: int | None = None) -> Ints:
        counts = self.counts.sum(axis=1)
        if without_fold is not None:
            counts -= self.counts[:, without_fold]
        plain, multiword, inner = counts.T
        usages: Ints = (
            WORD * (plain + inner > 0)
            + TOKEN * (plain + multiword > 0)
            + MULTIWORD * (multiword > 0)
            + FREQUENT * (plain + inner >= LEAST_FREQUENT)
        )
        return usages.astype(np.int64)

    def times_as_token(self) -> Ints:
        times: Ints = self.counts[:, :, [PLAIN, SEVERAL]].sum(axis=(1, 2))
        return times

    def held_out(self) -> list[TokenLexicon]:
        """For each fold, what the others know. A classifier that is trained on these learns to expect new words."""
        lexicons = []
        for fold in range(FOLDS):
            usages = self.usages(fold)
            is_seen = usages > 0
            lexicons.append(TokenLexicon(self.hashes[is_seen], usages[is_seen], self.categories[is_seen]))
        return lexicons


class CategoryCounter:
    """Finds each word's commonest part of speech, which says much about the cuts around it."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        self._words: list[Hashes] = []
        self._categories: list[Ints] = []

    def add(self, batch: Batch) -> None:
        if not batch.tags:
            return
        word_numbers, words = batch.words.distinct()
        tag_numbers, tags = batch.tags.distinct()
        categories = [self._numbers.setdefault(category_of(tag), len(self._numbers)) for tag in tags.tolist()]
        self._words.append(folded_hashes(words)[word_numbers])
        self._categories.append(np.array(categories, np.int64)[tag_numbers] % MOST_CATEGORIES + 1)

    def commonest(self, hashes: Hashes) -> Ints:
        """The category of each of these words, counted from 1, or 0."""
        categories = np.zeros(len(hashes) + 1, np.int64)
        if self._words:
            words = Index(hashes).find(np.concatenate(self._words)) % len(categories)
            pairs = SparseArray.of((len(categories), MOST_CATEGORIES + 1), (words, np.concatenate(self._categories)))
            order = np.lexsort((-pairs.values, pairs.axes[0]))
            commonest = order[run_offsets(pairs.axes[0])[:-1]]
            categories[pairs.axes[0][commonest]] = pairs.axes[1][commonest]
        return categories[:-1]


def count_strings(treebank: Treebank, categories: CategoryCounter) -> LexiconCounts:
    inner_words = [word for words in treebank.multiwords.values() for word in words]
    strings = Strings.of([*treebank.forms, *inner_words])
    characters = Characters.of(strings)
    hashes = characters.hashes(characters.starts, characters.ends)
    numbers, firsts = hashing.number(hashes)
    without_capital = np.flatnonzero(~characters.have(Trait.UPPER)[characters.starts])
    distinct, chosen = np.unique(numbers[without_capital], return_index=True)
    firsts[distinct] = without_capital[chosen]

    folds = treebank.folds()
    multiword = np.array(list(treebank.multiwords), np.int64)
    roles = np.full(len(folds), PLAIN, np.int64)
    roles[multiword] = SEVERAL
    word_counts = np.array([len(words) for words in treebank.multiwords.values()], np.int64)
    inner_folds = np.repeat(folds[multiword], word_counts)
    counts = np.zeros((len(firsts), FOLDS, len(ROLES)), np.int64)
    np.add.at(counts, (numbers[treebank.tokens], folds, roles), 1)
    np.add.at(counts, (numbers[len(treebank.forms) :], inner_folds, np.full_like(inner_folds, INNER)), 1)
    return LexiconCounts(strings.take(firsts), hashes[firsts], counts, categories.commonest(hashes[firsts]))
