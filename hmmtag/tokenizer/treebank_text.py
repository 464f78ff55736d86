"""The text of a treebank as it was written, and its words and tokens, which is all that the tokeniser learns from."""

from typing import NamedTuple
from unicodedata import east_asian_width

import numpy as np

from hmmtag.base.arrays import Bools, Hashes, Ints, chosen_rows, cut_at, lengths_of, offsets_of, rows_of
from hmmtag.text import _hashing
from hmmtag.text.batch import Batch, WrittenText
from hmmtag.text.strings import Index, Strings
from hmmtag.text.tagsets import category_of
from hmmtag.tokenizer._characters import FREQUENT, LOWER, MULTIWORD, SPACELESS, STARTER, TOKEN, UPPER, WORD
from hmmtag.tokenizer.characters import Characters, Lexicon, RunningText

# Text in which fewer tokens than this touch the next was tokenised before its spaces were recorded.
LEAST_TOUCHING = 0.005
FOLDS = 10
LEAST_FREQUENT = 4
# Further categories share numbers.
MOST_CATEGORIES = 255
# A starter has its capital so many times as often at the start of a sentence as after a word in lower case.
STARTER_ODDS = 5


class Passage(NamedTuple):
    """The part of a `Treebank` that one batch gives."""

    forms: Strings
    touches: Bools
    ends_sentence: Bools
    starts_paragraph: Bools
    multiwords: dict[int, tuple[str, ...]]
    # [word] Its hash and its tag, if the batch has tags.
    words: Hashes
    tags: Strings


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
    tags = batch.tags.compacted() if batch.tags else Strings.of([])
    numbers, distinct = batch.words.distinct()
    return Passage(
        forms=written.tokens.forms.take(kept).compacted(),
        touches=touches[kept],
        ends_sentence=np.diff(sentences, append=-1) != 0,
        starts_paragraph=np.diff(paragraphs, prepend=0) != 0,
        multiwords=dict(zip(multiword.tolist(), map(tuple, cut_at(words, offsets)))),
        words=Characters(distinct).hashes()[numbers[: len(tags)]],
        tags=tags,
    )


class Treebank:
    def __init__(self, passages: list[Passage]) -> None:
        # [token] The number of its form among the distinct `forms`.
        self.tokens, distinct = Strings.joined([passage.forms for passage in passages]).distinct()
        self.forms = distinct.tolist()
        sizes = [len(passage.forms) for passage in passages]
        # The words of each multiword token, by the token's position.
        self.multiwords = {
            first + token: words
            for first, passage in zip(offsets_of(sizes).tolist(), passages)
            for token, words in passage.multiwords.items()
        }
        # [token] Whether a sentence ends with it, the number of that sentence, and the tenth of them that it is in.
        self.ends_sentence = np.concatenate([passage.ends_sentence for passage in passages])
        self.sentences = offsets_of(self.ends_sentence)[:-1]
        self.folds = self.sentences * FOLDS // (self.sentences[-1] + 1)

        # [token] Whether its spacing is known.
        is_recorded = [(passage.touches & ~passage.ends_sentence).mean() >= LEAST_TOUCHING for passage in passages]
        self.has_spacing = np.repeat(is_recorded, sizes)
        touches = np.concatenate([passage.touches for passage in passages]) & ~self.ends_sentence
        ends_paragraph = np.roll(np.concatenate([passage.starts_paragraph for passage in passages]), -1)
        ends_paragraph[-1] = True
        forms = Characters(distinct)
        is_spaceless = forms.have(SPACELESS)[forms.starts][self.tokens]
        if is_spaceless.mean() > 0.5:
            # Where such a script's spacing was not recorded, it can be guessed.
            touches |= ~self.has_spacing & (is_spaceless | np.roll(is_spaceless, -1))
            self.has_spacing[:] = True
            # Chinese and Japanese put no space between sentences and Thai does, whatever a treebank says.
            is_wide = np.array([east_asian_width(form[-1]) in ("W", "F") for form in self.forms])[self.tokens]
            touches[self.ends_sentence] = (is_wide | np.roll(is_wide, -1))[self.ends_sentence]
        self.text = RunningText.of(forms, self.tokens, touches=touches & ~ends_paragraph, ends_paragraph=ends_paragraph)
        # [token] Whether the next token of its sentence follows with no space.
        self.touches = self.text.tokens["touches"] & ~self.ends_sentence


class SeenStrings:
    """A treebank's tokens and words, in any letter case."""

    def __init__(self, treebank: Treebank, passages: list[Passage]) -> None:
        spellings = Strings.of([*treebank.forms, *(word for words in treebank.multiwords.values() for word in words)])
        spelt = Characters(spellings)
        is_lower, is_upper = spelt.have(LOWER)[spelt.starts], spelt.have(UPPER)[spelt.starts]
        numbers, firsts = _hashing.number(spelt.hashes())
        # Each has one spelling, without a capital if it has such a one.
        plain = np.flatnonzero(~is_upper)[::-1]
        firsts[numbers[plain]] = plain
        self.strings = spellings.take(firsts)
        self.index = Index(spelt.hashes()[firsts])
        self.categories = _commonest_categories(self.index, passages)

        def counted(spellings: Ints, folds: Ints) -> Ints:
            return np.bincount(numbers[spellings] * FOLDS + folds, minlength=len(firsts) * FOLDS).reshape(-1, FOLDS)

        tokens, folds = treebank.tokens, treebank.folds
        word_counts = np.zeros(len(tokens), np.int64)
        word_counts[list(treebank.multiwords)] = list(map(len, treebank.multiwords.values()))
        is_lower, is_upper = is_lower[tokens], is_upper[tokens]
        # A token is one word or several. It may be in lower case, or have a capital: first in its sentence, or later.
        roles = [word_counts == 0, word_counts > 0, is_lower]
        roles += [is_upper & np.roll(treebank.ends_sentence, 1), is_upper & np.roll(is_lower, 1)]
        inner = counted(np.arange(len(treebank.forms), len(spellings)), folds.repeat(word_counts))
        # [role, string, fold] How often it occurs. The last role is that of a word inside a multiword token.
        self._counts = np.array([*(counted(tokens[has_role], folds[has_role]) for has_role in roles), inner])
        self.times_as_token = self._counts[:2].sum(axis=(0, 2))

    def usages(self, without_fold: int | None = None) -> Ints:
        single, several, lower, first, later, inner = self._counts @ (np.arange(FOLDS) != without_fold)
        usages: Ints = (
            WORD * (single + inner > 0)
            + TOKEN * (single + several > 0)
            + MULTIWORD * (several > 0)
            + FREQUENT * (single + inner >= LEAST_FREQUENT)
            + STARTER * ((first > STARTER_ODDS * later + 1) & (lower > later))
        )
        return usages

    def lexicons(self) -> list[Lexicon]:
        """For each fold, what the others know. A classifier that is trained so learns to expect new words."""
        by_fold = map(self.usages, range(FOLDS))
        return [Lexicon(self.strings, usages, self.categories * (usages > 0)) for usages in by_fold]


def _commonest_categories(strings: Index, passages: list[Passage]) -> Ints:
    """A number from 1 for each string's commonest part of speech, which says much about the cuts around it, or 0."""
    tag_numbers, tags = Strings.joined([passage.tags for passage in passages]).distinct()
    categories = Strings.of(list(map(category_of, tags.tolist()))).distinct()[0][tag_numbers] % MOST_CATEGORIES + 1
    words = strings.find(np.concatenate([passage.words for passage in passages]))
    pairs, counts = np.unique(words * (MOST_CATEGORIES + 1) + categories, return_counts=True)
    words, categories = np.divmod(pairs[np.lexsort((-pairs, counts))], MOST_CATEGORIES + 1)
    # Of a word's categories the commonest comes last, and so stays. The extra item takes the words that are not there.
    commonest = np.zeros(len(strings.keys) + 1, np.int64)
    commonest[words] = categories
    return commonest[:-1]
