"""Finding the words of a text in a model's vocabulary, however they were typed."""

from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Bools, Ints, lengths_of, ranges
from hmmtag.kernels import hashing
from hmmtag.model.parameters import Model
from hmmtag.model.spelling import LOWER, PLACEHOLDERS, UPPER, Spellings, describe
from hmmtag.text.normalize import ALIASES, normalize_all
from hmmtag.text.strings import Index, Strings

# A first word seen at most this often gives way to a lower case seen this many times as often.
RARE_OPENER = 3


class Forms(NamedTuple):
    """The distinct words of a batch. A word that begins a sentence is a form of its own."""

    of_token: Ints
    words: Strings
    first: Bools
    # Each form's row in the lexicon, or -1.
    rows: Ints
    spellings: Spellings


class Vocabulary:
    def __init__(self, model: Model) -> None:
        hashes = model.words.hashes()
        known = Index(hashes)
        pairs = [(typed, other) for typed, others in ALIASES.items() for other in others]
        alias_rows = known.find(Strings.of([other for _, other in pairs]).hashes())
        alias_hashes = Strings.of([typed for typed, _ in pairs]).hashes()[alias_rows >= 0]
        self.index = Index(np.concatenate([hashes, Strings.of(PLACEHOLDERS).hashes(), alias_hashes]))
        # The extra row answers the index's -1.
        self.rows = np.concatenate([np.arange(model.lexicon.shape[0]), alias_rows[alias_rows >= 0], [-1]])
        self.size = len(model.words)
        self.frequencies = np.append(model.lexicon.dense(0), 0)
        self.spellings = describe(model.words)

        straight, opening, closing = self.find(Strings.of(['"', "``", "''"]))
        self.has_directed_quotes = bool(straight < 0 and opening >= 0 and closing >= 0)
        cases = np.bincount(self.spellings.cases, minlength=LOWER + 1)
        self.lowers_capitals = model.guesser is not None and cases[LOWER] > cases[UPPER]
        # The other methods may have had a dictionary, which binds each spelling to its own tags.
        self.lowers_openers = self.lowers_capitals and model.origin.method in ("supervised", "self-training")

    def find(self, normalized_words: Strings) -> Ints:
        return self.rows[self.index.find(normalized_words.hashes())]

    def known_rows(self, words: Strings) -> Ints:
        """Each word's row if training saw it, else -1."""
        numbers, distinct = words.distinct()
        distinct = normalize_all(distinct)
        rows = self.find(distinct)
        if self.has_directed_quotes:
            rows[distinct.equals('"')] = self.find(Strings.of(["``"]))[0]
        return np.where(rows < self.size, rows, -1)[numbers]

    def forms(self, words: Strings, bounds: Ints) -> Forms:
        is_first = np.zeros(len(words), bool)
        is_first[bounds[:-1]] = True
        hashes = words.hashes()
        hashes[bounds[:-1]] ^= np.uint64(1)
        of_token, tokens = hashing.number(hashes)
        forms = self.described(of_token, normalize_all(words.take(tokens)), is_first[tokens])
        return self._with_directed_quotes(forms, words, bounds) if self.has_directed_quotes else forms

    def with_capitals_lowered(self, forms: Forms, bounds: Ints) -> Forms:
        """In a sentence that is all in capitals, case says nothing, and lower case is what the model knows best."""
        cases = forms.spellings.cases
        if not self.lowers_capitals or not (cases == UPPER).any():
            return forms
        has_lower = np.logical_or.reduceat((cases == LOWER)[forms.of_token], bounds[:-1])
        starts, lengths = bounds[:-1][~has_lower], lengths_of(bounds)[~has_lower]
        tokens = ranges(starts, lengths)
        is_upper = cases[forms.of_token[tokens]] == UPPER
        # One acronym does not make a sentence in a script without case a shout.
        capitals = np.bincount(np.repeat(np.arange(len(starts)), lengths), is_upper)
        tokens = tokens[is_upper & np.repeat(4 * capitals >= lengths, lengths)]
        if not len(tokens):
            return forms
        shouted, numbers = np.unique(forms.of_token[tokens], return_inverse=True)
        lowered = Strings.of([word.replace("İ", "i").lower() for word in forms.words.take(shouted).tolist()])
        is_better = self.frequencies[self.find(lowered)] >= self.frequencies[forms.rows[shouted]]
        changed = is_better[numbers]
        return self._respelled(forms, tokens[changed], numbers[changed], lowered, forms.first[shouted])

    def with_openers_lowered(self, forms: Forms) -> Forms:
        """A sentence's first word takes the row of its lower case, where training saw much more of that."""
        if not self.lowers_openers:
            return forms
        openers = np.flatnonzero(forms.first & (self.frequencies[forms.rows] < RARE_OPENER + 0.5))
        lowered = self.find(Strings.of([word.lower() for word in forms.words.take(openers).tolist()]))
        is_better = self.frequencies[lowered] + 0.5 > RARE_OPENER * self.frequencies[forms.rows[openers]].clip(1)
        rows = forms.rows.copy()
        rows[openers[is_better]] = lowered[is_better]
        return forms._replace(rows=rows)

    def _with_directed_quotes(self, forms: Forms, words: Strings, bounds: Ints) -> Forms:
        """The Penn Treebank writes a straight quote as `` where it opens and as '' where it closes."""
        tokens = np.flatnonzero(np.isin(forms.of_token, forms.words.equals('"')))
        if not len(tokens):
            return forms
        sentences = np.searchsorted(bounds, tokens, "right") - 1
        closes = (np.arange(len(tokens)) - np.searchsorted(sentences, sentences)) % 2 == 1
        is_first, is_last = tokens == bounds[sentences], tokens == bounds[sentences + 1] - 1
        # In raw text, the side on which a quote touches its neighbour is better evidence than counting.
        touches_left = words.ends[tokens - 1] == words.starts[tokens]
        touches_right = words.starts[(tokens + 1) % len(words)] == words.ends[tokens]
        closes = (np.where(touches_left != touches_right, touches_left, closes) | is_last) & ~is_first
        return self._respelled(forms, tokens, 1 * closes, Strings.of(["``", "''"]), np.zeros(2, bool))

    def _respelled(self, forms: Forms, tokens: Ints, choices: Ints, words: Strings, first: Bools) -> Forms:
        of_token = forms.of_token.copy()
        of_token[tokens] = len(forms.words) + choices
        added = self.described(of_token, words, first)
        spellings = Spellings(*(np.concatenate(pair, axis=-1) for pair in zip(forms.spellings, added.spellings)))
        rows = np.append(forms.rows, added.rows)
        return Forms(of_token, forms.words.plus(words), np.append(forms.first, first), rows, spellings)

    def described(self, of_token: Ints, words: Strings, first: Bools) -> Forms:
        return Forms(of_token, words, first, self.find(words), describe(words, first))
