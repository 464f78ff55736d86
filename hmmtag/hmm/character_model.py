"""P(spelling | word class) for unknown words: character trigrams of the rare words, with Witten-Bell smoothing."""

import numpy as np

from hmmtag.base.arrays import Bools, Floats, Hashes, Ints, offsets_of, sums_by
from hmmtag.hmm.spelling import ANY_WORD, PLACEHOLDERS
from hmmtag.hmm.vocabulary import Vocabulary
from hmmtag.text.strings import Index, Strings, decode, normalize_all

# After the code points come a word's end, its start, and a symbol for each word class, which stands before the start.
_END = 0x110000
_START = _END + 1
_SYMBOL_BITS = 21
# More words take longer to count, and add little.
MOST_WORDS = 20_000


class _Table:
    def __init__(self, ngrams: Ints, logs: Floats) -> None:
        self._index = Index(_hashes(ngrams))
        self._logs = np.append(logs, 0)

    def at(self, ngrams: Ints) -> tuple[Floats, Bools]:
        """Each one's log, or else zero; and whether it is there."""
        places = self._index.find(_hashes(ngrams))
        return self._logs[places], places >= 0


class CharacterModel:
    def __init__(self, vocabulary: Vocabulary) -> None:
        model = vocabulary.model
        self._vocabulary = vocabulary
        rare = np.flatnonzero(vocabulary.frequencies[: vocabulary.size] <= max(model.settings.rare, 1) + 1e-3)
        rare = rare[:: len(rare) // MOST_WORDS + 1] if len(rare) else np.arange(vocabulary.size)
        trigrams, _ = _trigrams(model.words.take(rare), vocabulary.spellings.classes[rare])
        trigrams, trigram_counts = np.unique(trigrams, return_counts=True)
        # For each order: log P(c | h) for each n-gram that was seen, and the log of what each h leaves to others.
        self._tables: list[tuple[_Table, _Table]] = []
        for order in 1, 2, 3:
            # P(c | h) = (count(h c) + types(h) * P(c | shorter h)) / (count(h) + types(h))
            ngrams, numbers = np.unique(_last(trigrams, order), return_inverse=True)
            counts = np.bincount(numbers, trigram_counts)
            histories, of_ngram, types = np.unique(ngrams >> _SYMBOL_BITS, return_inverse=True, return_counts=True)
            totals = np.bincount(of_ngram, counts) + types
            shorter = np.exp(self._logs(_last(ngrams, order - 1), order - 1))
            probabilities = (counts + types[of_ngram] * shorter) / totals[of_ngram]
            self._tables.append((_Table(ngrams, np.log(probabilities)), _Table(histories, np.log(types / totals))))

    def _logs(self, ngrams: Ints, order: int) -> Floats:
        if not order:
            return np.full(len(ngrams), -np.log(_END + 1))
        seen, backoffs = self._tables[order - 1]
        logs, is_seen = seen.at(ngrams)
        new = ngrams[~is_seen]
        logs[~is_seen] = backoffs.at(new >> _SYMBOL_BITS)[0] + self._logs(_last(new, order - 1), order - 1)
        return logs

    def logprobs(self, words: Strings, classes: Ints) -> Floats:
        """Of each word's characters and its end."""
        trigrams, offsets = _trigrams(words, classes)
        return np.add.reduceat(self._logs(trigrams, 3), offsets[:-1])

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
    """For each character and each word's end: it and the two symbols before it as one number; and each word's first."""
    text = words.followed_by([" "])
    symbols = np.frombuffer(decode(text).encode("utf-32-le", "surrogatepass"), "<u4").astype(np.int64)
    # Each character has one byte that does not continue it.
    continuing = np.flatnonzero(np.frombuffer(text, np.uint8) & 0xC0 == 0x80)
    offsets = offsets_of(words.ends - words.starts + 1)
    offsets -= continuing.searchsorted(offsets)
    symbols[offsets[1:] - 1] = _END
    last = np.roll(symbols, 1)
    last[offsets[:-1]] = _START
    earlier = np.roll(last, 1)
    earlier[offsets[:-1]] = _START + 1 + classes
    return (earlier << _SYMBOL_BITS | last) << _SYMBOL_BITS | symbols, offsets


def _hashes(ngrams: Ints) -> Hashes:
    """No two collide, since the factor is odd. The best mixed bits of a product are its highest."""
    return (ngrams.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)).byteswap()


def _last(trigrams: Ints, count: int) -> Ints:
    return trigrams & ((1 << count * _SYMBOL_BITS) - 1)
