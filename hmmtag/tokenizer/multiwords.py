"""Finding the words of tokens that have several: French `du` is `de le`, and English `don't` is `do n't`."""

import unicodedata
from itertools import accumulate, pairwise

import numpy as np

from hmmtag.base.arrays import Bools, Bytes, Ints, chosen_rows, cut_at, offsets_of, ranges, rows_of, run_offsets
from hmmtag.text.batch import Batch, Tokens
from hmmtag.text.strings import Strings, normalize, replaced
from hmmtag.tokenizer._characters import BEFORE_CLITIC, MULTIWORD, TOKEN
from hmmtag.tokenizer._decisions import LONGEST_TOKEN, PLAIN, MultiwordUses, WordBreaks
from hmmtag.tokenizer.characters import Characters, Lexicon, RunningText
from hmmtag.tokenizer.conventions import WORD_BREAK, LearntTokenizer, TokenRewrite, combined, listed_words

_NO_REWRITE = -1
# A rewrite with a lower logit is too unlikely to count.
_LEAST_LOGIT = -3
_MOST_REMEMBERED = 1 << 16


class MultiwordFinder:
    def __init__(self, learnt: LearntTokenizer, lexicon: Lexicon) -> None:
        self._learnt = learnt
        self._lexicon = lexicon
        self._olds = Characters(Strings.of([rewrite.old for rewrite in learnt.rewrites]))
        # The words of tokens that have been met. A key is a hash of a token's piece and its place there, and gives its
        # slot. numpy holds the GIL while it copies records with objects, so threads may share these.
        self._remembered = np.zeros(_MOST_REMEMBERED, [("key", np.uint64), ("words", object)])

    def put_into(self, batch: Batch, text: RunningText, verdicts: Bytes, is_cut: Bools) -> Batch:
        """The batch's words are as yet the tokens of the text, whose pieces have these verdicts and cuts."""
        starts, found = self._find(text.characters, verdicts, is_cut)
        if not found:
            return batch
        # [character] The number of the multiword token that starts there.
        numbers = np.full(len(is_cut), -1)
        numbers[starts] = np.arange(len(found))
        numbers = numbers[text.tokens["start"]]
        is_several = (numbers >= 0) & ~text.tokens["is_changed"]
        if self._learnt.multiword_uses:
            MultiwordUses(text, is_several.nonzero()[0], self._lexicon, self._learnt.multiword_uses).decide(is_several)
        several = is_several.nonzero()[0]
        if not len(several):
            return batch

        assert batch.lines is not None
        chosen, offsets = chosen_rows(offsets_of(list(map(len, found))), numbers[several])
        words, word_counts = Strings.of_rows(found).take(chosen), np.ones(len(numbers), np.int64)
        word_counts[several] = np.diff(offsets)
        bounds = offsets_of(word_counts)
        tokens = rows_of(bounds)
        return batch._replace(
            words=replaced(batch.words.take(tokens), is_several[tokens].nonzero()[0], words),
            bounds=bounds[batch.bounds],
            lines=batch.lines.take(tokens),
            tokens=Tokens(batch.words, bounds),
            is_spaceless=batch.is_spaceless and b" " not in words.data,
        )

    def _find(self, pieces: Characters, verdicts: Bytes, is_cut: Bools) -> tuple[Ints, list[list[str]]]:
        """The starts of the pieces' tokens that have several words, and those words."""
        starts, ends = pieces.parts(is_cut)
        usages = self._lexicon.find(pieces.hashes(starts, ends))["usage"]
        suspects = (usages & (MULTIWORD | TOKEN) != TOKEN).nonzero()[0]
        if not len(suspects):
            return suspects, []
        starts, ends, is_listed = starts[suspects], ends[suspects], usages[suspects] & MULTIWORD > 0
        numbers = pieces.string_at(starts)
        firsts = pieces.starts[numbers]
        keys = combined(pieces.spans(firsts, pieces.ends[numbers]).hashes(), starts - firsts)
        slots = keys % _MOST_REMEMBERED
        met = self._remembered[slots]
        if len(unmet := (met["key"] != keys).nonzero()[0]):
            listed, new = unmet[is_listed[unmet]], unmet[~is_listed[unmet]]
            tokens = pieces.spans(starts[listed], ends[listed]).tolist()
            found = [in_spelling_of(token, listed_words(self._learnt.multiwords, token)) for token in tokens]
            found += self._words_of_new(pieces, verdicts, starts[new], ends[new]) if len(new) else []
            met["words"][np.append(listed, new)] = np.fromiter((words[1:] and words for words in found), object)
            met["key"] = keys
            self._remembered[slots[unmet]] = met[unmet]
        is_several = met["words"].astype(bool)
        return starts[is_several], met["words"][is_several].tolist()

    def _words_of_new(self, pieces: Characters, verdicts: Bytes, starts: Ints, ends: Ints) -> list[list[str]]:
        """A token with no rewrite has none."""
        places, numbers = self._likeliest_rewrites(pieces, verdicts, starts, ends)
        tokens = ends.searchsorted(places)
        placed = list(zip((places - starts[tokens]).tolist(), map(self._learnt.rewrites.__getitem__, numbers.tolist())))
        offsets = run_offsets(tokens)
        tokens = tokens[offsets[:-1]]
        found: list[list[str]] = [[]] * len(starts)
        spellings = pieces.spans(starts[tokens], ends[tokens]).tolist()
        for token, spelling, rewrites in zip(tokens.tolist(), spellings, cut_at(placed, offsets)):
            found[token] = rewritten(unicodedata.normalize("NFC", spelling), rewrites)
        return found

    def _likeliest_rewrites(self, pieces: Characters, verdicts: Bytes, starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
        """The gaps in these tokens that more likely have a rewrite than not, and the likeliest at each."""
        learnt = self._learnt
        best = np.full(len(verdicts), _NO_REWRITE)
        inside = ranges(starts + 1, (ends - starts - 1) * (ends - starts <= LONGEST_TOKEN))
        best[inside[verdicts[inside] == BEFORE_CLITIC]] = PLAIN
        if learnt.word_breaks:
            known = self._lexicon, learnt.external_lexicon
            breaks = WordBreaks(pieces, verdicts, (starts, ends), self._olds, *known, learnt.word_breaks)
            rows, logits = breaks.table(), breaks.logits()
            # The rules' break before a clitic stands where the classifier has no say on it.
            best[rows["place"][rows["by_rules"] > 0]] = _NO_REWRITE
            ranked = ((logits > _LEAST_LOGIT) & (best[rows["place"]] == _NO_REWRITE)).nonzero()[0]
            ranked = ranked[np.lexsort((-logits[ranked], rows["place"][ranked]))]
            firsts = run_offsets(rows["place"][ranked])[:-1]
            # The rewrites at one gap exclude each other, so their probabilities add up.
            chosen = rows[ranked[firsts[np.add.reduceat(1 / (1 + np.exp(-logits[ranked], dtype=float)), firsts) > 0.5]]]
            best[chosen["place"]] = chosen["rewrite"]
        places = (best != _NO_REWRITE).nonzero()[0]
        return places, best[places]


def rewritten(token: str, rewrites: list[tuple[int, TokenRewrite]]) -> list[str]:
    """The words of a token, given each rewrite with the place where it ends. One that overlaps the last is skipped."""
    parts: list[str] = []
    done = 0
    for end, rewrite in rewrites:
        start = end - len(rewrite.old)
        if start >= done:
            new = _in_case_of(token[start:end], rewrite.new) if start < end else rewrite.new
            parts += [token[done:start], new]
            done = end
    return [word for word in "".join([*parts, token[done:]]).split(WORD_BREAK) if word]


def in_spelling_of(token: str, words: list[str]) -> list[str]:
    """Where the words spell the token they are cut from it. Otherwise they only take its capitals."""
    joined = "".join(words)
    if joined == token:
        return words
    if len(joined) == len(token) and joined.lower() == normalize(token).lower():
        return [token[start:end] for start, end in pairwise(accumulate(map(len, words), initial=0))]
    return _in_case_of(token, WORD_BREAK.join(words)).split(WORD_BREAK)


def _in_case_of(typed: str, text: str) -> str:
    if len(typed) > 1 and typed.isupper():
        return text.upper()
    return text[:1].upper() + text[1:] if typed[:1].isupper() else text
