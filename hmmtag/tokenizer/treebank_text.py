"""The text of a treebank as it was written, and its words and tokens, which is all that the tokeniser learns from."""

import unicodedata
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Hashes, Ints, chosen_rows, lengths_of, offsets_of, rows_of, run_offsets
from hmmtag.base.sparse import SparseArray
from hmmtag.hmm.external_lexicon import ExternalLexicon
from hmmtag.text import _hashing
from hmmtag.text.batch import Batch, WrittenText
from hmmtag.text.strings import Index, Strings
from hmmtag.text.tags import category_of
from hmmtag.tokenizer._characters import Trait
from hmmtag.tokenizer.characters import Characters, folded_hashes
from hmmtag.tokenizer.learnt import FREQUENT, MULTIWORD, STARTER, TOKEN, WORD, TokenLexicon
from hmmtag.tokenizer.tokens import RunningText

# Text in which fewer tokens than this touch the next was tokenised before its spaces were recorded.
LEAST_TOUCHING = 0.005
FOLDS = 10


class Treebank(NamedTuple):
    # The distinct tokens, and their characters.
    forms: list[str]
    characters: Characters
    # [token] Its form's number; whether the next token follows with no space; whether a sentence or paragraph ends.
    tokens: Ints
    touches: Bools
    ends_sentence: Bools
    ends_paragraph: Bools
    # [token] Whether its spacing is known.
    has_spacing: Bools
    # The words of each multiword token, by the token's position.
    multiwords: dict[int, tuple[str, ...]]

    def running_text(self) -> RunningText:
        forms = self.characters
        return RunningText(forms, forms.starts[self.tokens], forms.ends[self.tokens], self.touches, self.ends_paragraph)

    def folds(self) -> Ints:
        """The tenth of the sentences in which each token stands."""
        sentences = np.cumsum(self.ends_sentence, dtype=np.int64) - self.ends_sentence
        folds: Ints = sentences * FOLDS // (sentences[-1] + 1)
        return folds


class Passage(NamedTuple):
    """The part of a `Treebank` that one batch gives."""

    forms: Strings
    touches: Bools
    ends_sentence: Bools
    starts_paragraph: Bools
    multiwords: dict[int, tuple[str, ...]]


def passage_of(batch: Batch, written: WrittenText) -> Passage:
    """Slips that the treebank marks are left out. A model that learnt from them would cut up `lets` and `everyday`."""
    kept = np.flatnonzero(~written.is_typo | written.is_typo.all())
    touches = ~written.space_after & ~written.lacks_space & ~np.roll(written.is_typo, -1)
    sentences = rows_of(written.bounds)[kept]
    paragraphs = np.cumsum(written.starts_paragraph, dtype=np.int64)[sentences]

    word_bounds = written.tokens.bounds
    multiword = np.flatnonzero(lengths_of(word_bounds)[kept] > 1)
    positions, offsets = chosen_rows(word_bounds, kept[multiword])
    words = batch.words.take(positions).tolist()
    spans = pairwise(offsets.tolist())
    return Passage(
        forms=written.tokens.forms.take(kept).compacted(),
        touches=touches[kept],
        ends_sentence=np.diff(sentences, append=-1) != 0,
        starts_paragraph=np.diff(paragraphs, prepend=0) != 0,
        multiwords={token: tuple(words[start:end]) for token, (start, end) in zip(multiword.tolist(), spans)},
    )


def treebank_of(passages: list[Passage]) -> Treebank:
    tokens, distinct = Strings.joined([passage.forms for passage in passages]).distinct()
    forms = distinct.tolist()
    characters = Characters.of(distinct)
    sizes = [len(passage.forms) for passage in passages]
    touches = np.concatenate([passage.touches for passage in passages])
    ends_sentence = np.concatenate([passage.ends_sentence for passage in passages])
    ends_paragraph = np.roll(np.concatenate([passage.starts_paragraph for passage in passages]), -1)
    ends_paragraph[-1] = True

    is_recorded = [(passage.touches & ~passage.ends_sentence).mean() >= LEAST_TOUCHING for passage in passages]
    has_spacing = np.repeat(np.array(is_recorded, bool), sizes)
    is_spaceless = characters.have(Trait.SPACELESS)[characters.starts][tokens]
    touches &= ~ends_sentence
    if is_spaceless.mean() > 0.5:
        # Where such a script's spacing was not recorded, it can be guessed.
        touches |= ~has_spacing & (is_spaceless | np.roll(is_spaceless, -1))
        has_spacing[:] = True
        # Chinese and Japanese put no space between sentences and Thai does, whatever a treebank says.
        is_wide = np.array([unicodedata.east_asian_width(form[-1]) in ("W", "F") for form in forms], bool)[tokens]
        touches[ends_sentence] = (is_wide | np.roll(is_wide, -1))[ends_sentence]
    touches &= ~ends_paragraph

    multiwords = {
        first + token: words
        for first, passage in zip(offsets_of(sizes).tolist(), passages)
        for token, words in passage.multiwords.items()
    }
    return Treebank(forms, characters, tokens, touches, ends_sentence, ends_paragraph, has_spacing, multiwords)


LEAST_FREQUENT = 4
# Further categories share numbers.
MOST_CATEGORIES = 255
# A string occurs as a token of one word, as a token of several, or as one of those several. A token is also counted
# if it is in lower case, has a capital at the start of a sentence, or has one after a word in lower case.
ROLES = PLAIN, SEVERAL, INNER, LOWER_CASE, CAPITAL_FIRST, CAPITAL_LATER = range(6)
# A starter has its capital so many times as often at the start of a sentence as after a word in lower case.
STARTER_ODDS = 5


class LexiconCounts(NamedTuple):
    # One spelling of each string, without a capital if it has such a one, and its hash.
    strings: Strings
    hashes: Hashes
    # [string, fold, role] How often it occurs.
    counts: Ints
    # [string] A number for its commonest part of speech.
    categories: Ints
    external: ExternalLexicon | None = None

    def usages(self, without_fold: int | None = None) -> Ints:
        counts = self.counts.sum(axis=1)
        if without_fold is not None:
            counts -= self.counts[:, without_fold]
        plain, multiword, inner, lower, first, later = counts.T
        is_starter = (first > STARTER_ODDS * later + 1) & (lower > later)
        usages: Ints = (
            WORD * (plain + inner > 0)
            + TOKEN * (plain + multiword > 0)
            + MULTIWORD * (multiword > 0)
            + FREQUENT * (plain + inner >= LEAST_FREQUENT)
            + STARTER * is_starter
        )
        return usages.astype(np.int64)

    def times_as_token(self) -> Ints:
        times: Ints = self.counts[:, :, [PLAIN, SEVERAL]].sum(axis=(1, 2))
        return times

    def lexicon(self, without_fold: int | None = None) -> TokenLexicon:
        """A classifier that is trained on each fold with what the others know learns to expect new words."""
        usages = self.usages(without_fold)
        is_seen = usages > 0
        return TokenLexicon(self.hashes[is_seen], usages[is_seen], self.categories[is_seen], self.external)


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
    numbers, firsts = _hashing.number(hashes)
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
    initials = characters.traits[characters.starts][treebank.tokens]
    is_lower, is_upper = initials & Trait.LOWER > 0, initials & Trait.UPPER > 0
    is_first, is_later = is_upper & np.roll(treebank.ends_sentence, 1), is_upper & np.roll(is_lower, 1)
    for role, has_role in (LOWER_CASE, is_lower), (CAPITAL_FIRST, is_first), (CAPITAL_LATER, is_later):
        np.add.at(counts[:, :, role], (numbers[treebank.tokens[has_role]], folds[has_role]), 1)
    return LexiconCounts(strings.take(firsts), hashes[firsts], counts, categories.commonest(hashes[firsts]))
