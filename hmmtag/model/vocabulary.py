"""Finding the words of a text in a model's vocabulary, however they were typed."""

import numpy as np

from hmmtag.arrays import Ints
from hmmtag.model.parameters import Model
from hmmtag.model.spelling import LOWER, PLACEHOLDERS, UPPER, describe
from hmmtag.text.normalize import ALIASES, normalize_all
from hmmtag.text.strings import Index, Strings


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
