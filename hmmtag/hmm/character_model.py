"""P(spelling | word class) for unknown words: character trigrams of the rare words, with Witten-Bell smoothing."""

import numpy as np

from hmmtag.base.arrays import Floats, Ints, offsets_of, run_offsets, sums_by
from hmmtag.hmm.spelling import ANY_WORD, PLACEHOLDERS
from hmmtag.hmm.vocabulary import Vocabulary
from hmmtag.text.normalize import normalize_all
from hmmtag.text.strings import Strings

# After the code points come a word's end, its start, and a symbol for each word class, which stands before the start.
_END = 0x110000
_START = _END + 1
_SYMBOL_BITS = 21
# More words take longer to count, and add little.
MOST_WORDS = 20_000


class CharacterModel:
    def __init__(self, vocabulary: Vocabulary) -> None:
        model = vocabulary.model
        self._vocabulary = vocabulary
        rare = np.flatnonzero(vocabulary.frequencies[: vocabulary.size] <= max(model.settings.rare, 1) + 1e-3)
        rare = rare[:: len(rare) // MOST_WORDS + 1] if len(rare) else np.arange(vocabulary.size)
        trigrams, _ = _trigrams(model.words.take(rare), vocabulary.spellings.classes[rare])
        # For unigrams, bigrams and trigrams: the sorted n-grams, and their running counts.
        self._tables = []
        for order in 1, 2, 3:
            ngrams = np.sort(_last(trigrams, order))
            offsets = run_offsets(ngrams)
            self._tables.append((ngrams[offsets[:-1]], offsets))

    def logprobs(self, words: Strings, classes: Ints) -> Floats:
        """P(c | h) = (count(h c) + types(h) * P(c | shorter h)) / (count(h) + types(h)), for each c and the end."""
        trigrams, owners = _trigrams(words, classes)
        trigrams, numbers = np.unique(trigrams, return_inverse=True)
        probabilities = np.full(len(trigrams), 1 / (_END + 1))
        for order, (seen, counts_before) in enumerate(self._tables, 1):
            ngrams = _last(trigrams, order)
            history = ngrams >> _SYMBOL_BITS << _SYMBOL_BITS
            first, last = seen.searchsorted(history), seen.searchsorted(history + ((1 << _SYMBOL_BITS) - 1), "right")
            counts = counts_before[seen.searchsorted(ngrams, "right")] - counts_before[seen.searchsorted(ngrams)]
            types = np.maximum(last - first, 1)
            probabilities = (counts + types * probabilities) / (counts_before[last] - counts_before[first] + types)
        return sums_by(owners, np.log(probabilities)[numbers], len(words))

    def sentence_logprobs(self, words: Strings, rows: Ints, bounds: Ints) -> Floats:
        """What each sentence's unknown words pay. `rows` are the words' in the lexicon."""
        classes = rows - self._vocabulary.size
        unknown = np.flatnonzero(classes >= 0)
        spellings = normalize_all(words.take(unknown).compacted())
        logprobs = self.logprobs(spellings, classes[unknown].clip(max=ANY_WORD))
        # A placeholder, as `sample` writes it, stands for its whole class.
        logprobs[np.isin(spellings.hashes(), Strings.of(PLACEHOLDERS).hashes())] = 0
        return sums_by(bounds.searchsorted(unknown, "right") - 1, logprobs, len(bounds) - 1)


def _trigrams(words: Strings, classes: Ints) -> tuple[Ints, Ints]:
    """For each character and each word's end: it and the two symbols before it as one number, and its word."""
    listed = words.tolist()
    padded = "".join(f"  {word} " for word in listed).encode("utf-32-le", "surrogatepass")
    symbols = np.frombuffer(padded, "<u4").astype(np.int64)
    lengths = np.fromiter(map(len, listed), np.int64, len(listed))
    offsets = offsets_of(lengths + 3)
    symbols[offsets[:-1]], symbols[offsets[:-1] + 1], symbols[offsets[1:] - 1] = _START + 1 + classes, _START, _END
    places = np.flatnonzero(symbols <= _END)
    trigrams = symbols[places - 2] << 2 * _SYMBOL_BITS | symbols[places - 1] << _SYMBOL_BITS | symbols[places]
    return trigrams, np.arange(len(listed)).repeat(lengths + 1)


def _last(trigrams: Ints, count: int) -> Ints:
    return trigrams & ((1 << count * _SYMBOL_BITS) - 1)
