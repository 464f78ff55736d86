"""The text of a treebank as it was written, which is all that the tokeniser learns from."""

import unicodedata
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Bools, Ints, chosen_rows, lengths_of, offsets_of, rows_of
from hmmtag.formats.conllu_tokens import written_text
from hmmtag.kernels.tokenizing.characters import Trait
from hmmtag.text.batch import Batch
from hmmtag.text.strings import Strings
from hmmtag.tokenizing.characters import Characters
from hmmtag.tokenizing.running_text import RunningText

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


def passage_of(batch: Batch) -> Passage:
    """Slips that the treebank marks are left out. A model that learnt from them would cut up `lets` and `everyday`."""
    written = written_text(batch)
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
    if is_spaceless.mean() > 0.5:
        # Where such a script's spacing was not recorded, it can be guessed.
        touches |= ~has_spacing & (is_spaceless | np.roll(is_spaceless, -1))
        has_spacing[:] = True
    # Chinese and Japanese put no space after a sentence's final mark. Elsewhere a treebank that says so is wrong.
    is_wide = np.array([unicodedata.east_asian_width(form[-1]) in ("W", "F") for form in forms], bool)
    touches &= ~ends_paragraph & (~ends_sentence | is_wide[tokens])

    multiwords = {
        first + token: words
        for first, passage in zip(offsets_of(sizes).tolist(), passages)
        for token, words in passage.multiwords.items()
    }
    return Treebank(forms, characters, tokens, touches, ends_sentence, ends_paragraph, has_spacing, multiwords)
