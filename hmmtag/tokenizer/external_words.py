"""What an external lexicon says about where words end, as features for the classifiers that cut text.

Words are sought in a row of units. A unit is a letter in a script without spaces, and a syllable in Vietnamese.
"""

from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Hashes, Ints
from hmmtag.hmm.external_lexicon import ExternalLexicon
from hmmtag.text.strings import Strings
from hmmtag.tokenizer._characters import NO_PART, Trait
from hmmtag.tokenizer._external_words import classes_of_runs, match_units
from hmmtag.tokenizer._features import LONGEST_WORD
from hmmtag.tokenizer.characters import Characters
from hmmtag.tokenizer.learnt import LearntTokenizer, TokenLexicon, combined
from hmmtag.tokenizer.tokens import TextTokens


class Matches(NamedTuple):
    """Every field has a value for the gap before each unit. Lengths count units."""

    # The lengths of the longest listed words that end at, begin at and cover the gap.
    ending: Ints
    beginning: Ints
    covering: Ints
    # The likeliest path through the listed words: how much likelier it is with a cut here than with none, in steps.
    margin: Ints
    # Whether that path cuts here, how far its words reach to the left and to the right, and their classes.
    is_cut: Ints
    left_length: Ints
    right_length: Ints
    left_class: Ints
    right_class: Ints

    def features(self, gaps: Ints, before: np.ndarray, after: np.ndarray, lexicon: ExternalLexicon) -> list[Hashes]:
        """`before` and `after` are the units on the two sides of these gaps."""
        at = Matches(*(field[gaps] for field in self))
        left, right = lexicon.categories_of(at.left_class), lexicon.categories_of(at.right_class)
        left_side, right_side = combined(at.is_cut, at.left_length), combined(at.is_cut, at.right_length)
        return [
            combined(at.covering),
            combined(at.ending, at.beginning),
            combined(at.ending, at.beginning, at.covering),
            combined(at.is_cut),
            combined(at.margin),
            combined(left_side, right_side),
            combined(left_side, right_side, at.margin),
            combined(left_side, right_side, left),
            combined(left_side, right_side, right),
            combined(at.is_cut, left, right),
            combined(left_side, lexicon.costs[at.left_class]),
            combined(right_side, lexicon.costs[at.right_class]),
            combined(left_side, before),
            combined(right_side, after),
            combined(left_side, right_side, before),
            combined(left_side, right_side, after),
        ]


def letter_matches(characters: Characters, lexicon: ExternalLexicon | None) -> Matches | None:
    """For the gap before each character. All is zero outside the scripts without spaces."""
    if not lexicon:
        return None
    is_spaceless = characters.have(Trait.SPACELESS)
    letters = np.flatnonzero(is_spaceless)
    table = np.zeros((len(Matches._fields), len(is_spaceless)), np.int32)
    table[:, letters] = match_units(characters.folded, letters, letters + 1, is_spaceless[letters + 1], False, lexicon)
    return Matches(*table)


def letter_features(characters: Characters, gaps: Ints, matches: Matches, known: TokenLexicon) -> list[Hashes]:
    """A treebank may cut a listed word into words of its own, or join two. `known` are the treebank's."""
    assert known.external
    starts, ends = gaps - matches.left_length[gaps], gaps + matches.right_length[gaps]
    left, right, whole = characters.hashes(starts, gaps), characters.hashes(gaps, ends), characters.hashes(starts, ends)
    found = known.index.find(np.array([left, right, whole]))
    left_tag, right_tag, whole_tag = known.categories[found]
    left_usage, right_usage, whole_usage = known.usages[found]
    is_cut = matches.is_cut[gaps]
    return [
        *matches.features(gaps, characters.folded[gaps - 1], characters.folded[gaps], known.external),
        *(combined(is_cut, part) for part in (left, right)),
        combined(left, right),
        combined(is_cut, left_usage, right_usage, whole_usage),
        combined(is_cut, whole_usage),
        combined(is_cut, left_tag, right_tag),
        combined(is_cut, left_tag, right_tag, whole_tag),
        combined(is_cut, left, right_tag),
        combined(is_cut, right, left_tag),
        *(combined(is_cut, feature) for feature in part_features(characters, starts, gaps, ends, known.external)),
        combined(is_cut, left, right_usage, whole_usage),
        combined(is_cut, right, left_usage, whole_usage),
    ]


def part_features(
    characters: Characters, starts: Ints, gaps: Ints, ends: Ints, lexicon: ExternalLexicon
) -> list[Hashes]:
    """Of the two words that a cut at each gap would leave, and of the one that they make together."""
    starts, ends = np.maximum(starts, gaps - LONGEST_WORD), np.minimum(ends, gaps + LONGEST_WORD)
    runs = (starts, gaps), (gaps, ends), (starts, ends)
    left, right, whole = (lexicon.categories_of(classes_of_runs(characters.folded, *run, lexicon)) for run in runs)
    kinds = combined(characters.kinds[gaps - 1], characters.kinds[gaps])
    return [
        combined(kinds, left > 0, right > 0, whole > 0),
        combined(kinds, left, whole > 0),
        combined(kinds, right, whole > 0),
        combined(characters.hashes(starts, gaps), right > 0, whole > 0),
        combined(characters.hashes(gaps, ends), left > 0, whole > 0),
    ]


class Spaces:
    """The spaces of a text that could be inside a word, like that of Vietnamese `học sinh`."""

    def __init__(
        self, characters: Characters, starts: Ints, ends: Ints, may_join: Bools, lexicon: ExternalLexicon
    ) -> None:
        """`may_join` marks the tokens that such a space follows. The last is not one."""
        self.tokens = np.flatnonzero(may_join)
        self._lexicon = lexicon
        self._may_join = may_join
        self._syllables = characters.hashes(starts, ends)
        self._shapes = combined(characters.kinds[starts], characters.kinds[ends - 1])
        self._matches = Matches(*match_units(characters.folded, starts, ends, may_join, True, lexicon))
        self.contexts = combined(self._shapes[self.tokens], self._shapes[self.tokens + 1])
        self.are_listed: Bools = self._matches.is_cut[self.tokens + 1] == 0

    def features(self, chosen: slice | Ints) -> Hashes:
        tokens = self.tokens[chosen]

        def window(values: Hashes) -> list[Hashes]:
            """Two units on each side, as far as spaces link them."""
            earlier = values[tokens - 1] * self._may_join[tokens - 1]
            later = values.take(tokens + 2, mode="clip") * self._may_join[tokens + 1]
            return [earlier, values[tokens], values[tokens + 1], later]

        earlier, before, after, later = window(self._syllables)
        shapes = window(self._shapes)
        sides = self.contexts[chosen]
        columns = [
            *(earlier, before, after, later),
            *(combined(earlier, before), combined(before, after), combined(after, later)),
            *(combined(earlier, before, after), combined(before, after, later)),
            *(sides, combined(sides, shapes[0]), combined(*shapes), combined(sides, before), combined(sides, after)),
            combined(sides, self.are_listed[chosen]),
            combined(before, after, self.are_listed[chosen]),
            *self._matches.features(tokens + 1, before, after, self._lexicon),
        ]
        return np.stack(columns, axis=1)


def joined_at_spaces(tokens: TextTokens, may_join: Bools, learnt: LearntTokenizer) -> tuple[TextTokens, Bools]:
    """The new tokens, and which of the old end one. A word of the user's dictionary stays as it is."""
    classifier = learnt.inner_spaces
    assert classifier and learnt.external_lexicon
    is_free = tokens.parts != NO_PART
    may_join = may_join & is_free & np.roll(is_free, -1)
    spaces = Spaces(tokens.text.characters, tokens.text.starts, tokens.text.ends, may_join, learnt.external_lexicon)
    logits = classifier.logits(spaces.features, spaces.are_listed, spaces.tokens)
    is_last = np.ones(len(may_join), bool)
    is_last[spaces.tokens] = (logits <= 0) | ~classifier.covers(spaces.contexts)
    return tokens.joined(is_last, ~is_last), is_last


def beginnings_of(words: Strings) -> Strings:
    """Each word up to each of its later units."""
    data = np.frombuffer(words.data, np.uint8)
    # Scripts without spaces take three bytes or more for a letter.
    suspects = np.flatnonzero((data == ord(" ")) | (data >= 0xE0))
    spelt = Characters.of(words.take(np.searchsorted(suspects, words.starts) < np.searchsorted(suspects, words.ends)))
    ends = np.flatnonzero((spelt.codes == ord(" ")) | spelt.have(Trait.SPACELESS))
    starts = spelt.starts[np.searchsorted(spelt.ends, ends)]
    is_sought = (starts < ends) & (ends - starts <= LONGEST_WORD)
    return spelt.spans(starts[is_sought], ends[is_sought])
