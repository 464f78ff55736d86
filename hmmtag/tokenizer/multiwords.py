"""Finding the words of tokens that have several: French `du` is `de le`, and English `don't` is `do n't`."""

import unicodedata
from itertools import accumulate, compress, groupby, pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Bytes, Hashes, Ints, chosen_rows, offsets_of, ranges, rows_of, run_offsets
from hmmtag.text.batch import Batch, Tokens
from hmmtag.text.columns import replaced
from hmmtag.text.normalize import normalize
from hmmtag.text.strings import Strings
from hmmtag.tokenizer._characters import Verdict
from hmmtag.tokenizer._features import LONGEST_WORD, gap_features, multiword_use_features
from hmmtag.tokenizer.characters import Characters, Parts
from hmmtag.tokenizer.external_words import part_features
from hmmtag.tokenizer.learnt import (
    MULTIWORD,
    TOKEN,
    WORD_BREAK,
    BinaryClassifier,
    LearntTokenizer,
    TokenLexicon,
    TokenRewrite,
    combined,
    listed_words,
)
from hmmtag.tokenizer.pieces import gap_contexts
from hmmtag.tokenizer.tokens import RunningText, TextTokens

LONGEST_TOKEN = 2 * LONGEST_WORD
# The number of the rewrite that only breaks a word.
PLAIN = 0
# A rewrite with a lower logit is too unlikely to count.
_LEAST_LOGIT = -3


class RewriteCandidates(NamedTuple):
    """Rewrites that could apply. Each stands at the gap where its old letters end."""

    characters: Characters
    # [candidate] Its gap, the rules' verdict there, the characters of its token, and the number of its rewrite.
    places: Ints
    verdicts: np.ndarray
    starts: Ints
    ends: Ints
    rewrites: Ints

    def take(self, chosen: np.ndarray | slice) -> "RewriteCandidates":
        fields: list[np.ndarray] = [field[chosen] for field in self[1:]]
        return RewriteCandidates(self.characters, *fields)

    def by_rules(self) -> Bools:
        is_break: Bools = (self.verdicts == Verdict.CLITIC) & (self.rewrites == PLAIN)
        return is_break

    def contexts(self) -> Hashes:
        # What follows a token is no part of it.
        is_inside = self.places < self.ends
        return combined(gap_contexts(self.characters, self.places, self.verdicts) * is_inside, self.rewrites)

    def parts(self) -> Hashes:
        """[side, candidate] What a break would leave before it and after it."""
        starts, ends = np.append(self.starts, self.places), np.append(self.places, self.ends)
        return self.characters.hashes(starts, ends).reshape(2, -1)

    def classes(self, lexicon: TokenLexicon) -> Ints:
        """[side, candidate] A number for each of those parts' side and part of speech."""
        categories = lexicon.categories[lexicon.index.find(self.parts())]
        classes: Ints = 2 * categories + np.arange(2)[:, None]
        return classes

    def features(self, lexicon: TokenLexicon) -> Hashes:
        gaps = np.array([self.places, self.verdicts, self.starts, self.ends, self.starts, self.ends], np.int64)
        features = gap_features(self.characters, gaps, lexicon)
        if lexicon.external:
            listed = part_features(self.characters, self.starts, self.places, self.ends, lexicon.external)
            features = np.column_stack([features, *listed])
        return combined(features, self.rewrites[:, None])


def as_narrowed(contexts: Hashes) -> Hashes:
    """What a classifier lists for the contexts in which it decides only beside a clitic."""
    return ~contexts


class CandidateFinder:
    def __init__(self, rewrites: list[TokenRewrite]) -> None:
        olds = Characters.of(Strings.of([rewrite.old for rewrite in rewrites]))
        self._old_hashes = olds.hashes(olds.starts, olds.ends)
        self._old_lengths = (olds.ends - olds.starts).tolist()

    def find(self, characters: Characters, verdicts: Bytes, starts: Ints, ends: Ints) -> RewriteCandidates:
        """The candidates in these tokens, by rewrite and then by place."""
        lengths = np.where(ends - starts <= LONGEST_TOKEN, ends - starts, 0)
        places = ranges(starts + 1, lengths)
        starts = np.repeat(starts, lengths)
        ends = np.repeat(ends, lengths)
        is_inside = places < ends
        verdicts = verdicts[places] * is_inside

        letters_before = {
            length: characters.hashes(np.maximum(places - length, starts), places)
            for length in set(self._old_lengths) - {0}
        }
        is_open = verdicts != Verdict.FIXED
        fitting = [
            np.flatnonzero(is_open & (letters_before[length] == old if length else is_inside))
            for length, old in zip(self._old_lengths, self._old_hashes)
        ]
        rewrites = np.repeat(np.arange(len(fitting), dtype=np.int64), list(map(len, fitting)))
        gaps = np.concatenate(fitting)
        return RewriteCandidates(characters, places[gaps], verdicts[gaps], starts[gaps], ends[gaps], rewrites)


def likeliest(
    candidates: RewriteCandidates, classifier: BinaryClassifier | None, lexicon: TokenLexicon
) -> RewriteCandidates:
    """The likeliest rewrite at each gap that more likely has one than not, by place."""
    logits = np.where(candidates.by_rules(), np.inf, -np.inf)
    if classifier:
        contexts = candidates.contexts()
        is_covered = classifier.covers(contexts)
        narrowed = classifier.covers(as_narrowed(contexts)).nonzero()[0]
        if len(narrowed):
            clitic_contexts = combined(candidates.take(narrowed).classes(lexicon), contexts[narrowed])
            is_covered[narrowed] = classifier.covers(clitic_contexts.ravel()).reshape(2, -1).any(0)
        covered = candidates.take(np.flatnonzero(is_covered))
        logits[is_covered] = classifier.logits(
            lambda some: covered.take(some).features(lexicon), covered.by_rules(), covered.places
        )
    places = candidates.places
    ranked = (logits > _LEAST_LOGIT).nonzero()[0]
    if not len(ranked):
        return candidates.take(ranked)
    ranked = ranked[np.lexsort((-logits[ranked], places[ranked]))]
    firsts = run_offsets(places[ranked])[:-1]
    # The rewrites at one gap exclude each other, so their probabilities add up.
    probabilities = np.add.reduceat(1 / (1 + np.exp(-logits[ranked])), firsts)
    return candidates.take(ranked[firsts[probabilities > 0.5]])


_MOST_REMEMBERED = 100_000


class Multiwords(NamedTuple):
    # The multiword tokens of a text. Token `tokens[n]` is the words from `bounds[n]` up to `bounds[n + 1]`.
    tokens: Ints
    words: Strings
    bounds: Ints

    def put_into(self, batch: Batch) -> Batch:
        """The batch's words are as yet its tokens."""
        assert batch.lines is not None
        forms = batch.words
        word_counts = np.ones(len(forms), np.int64)
        word_counts[self.tokens] = np.diff(self.bounds)
        bounds = offsets_of(word_counts)
        tokens = rows_of(bounds)
        places = ranges(bounds[self.tokens], word_counts[self.tokens])
        return batch._replace(
            words=replaced(forms.take(tokens), places, self.words),
            bounds=bounds[batch.bounds],
            lines=batch.lines.take(tokens),
            tokens=Tokens(forms, bounds),
            is_spaceless=batch.is_spaceless and b" " not in self.words.data,
        )


class MultiwordFinder:
    def __init__(self, learnt: LearntTokenizer, lexicon: TokenLexicon) -> None:
        self._learnt = learnt
        self._lexicon = lexicon
        self._candidates = CandidateFinder(learnt.rewrites)
        # The words of the parts that have been met, by a hash of each one's piece and its place there.
        self._remembered: dict[int, list[str]] = {}

    def find(self, tokens: TextTokens, parts: Parts, verdicts: Bytes) -> Multiwords | None:
        """`parts` are those of the text's distinct pieces."""
        found = self._words_of_parts(tokens.text.characters, parts, verdicts)
        if not found:
            return None
        # The extra entry answers NO_PART.
        entry_of_part = np.full(len(parts.starts) + 1, -1, np.int64)
        entry_of_part[list(found)] = np.arange(len(found), dtype=np.int64)
        entries = entry_of_part[tokens.parts]
        several = self._used_as_several(tokens.text, np.flatnonzero(entries >= 0))

        all_words = Strings.of_rows(found.values())
        chosen, bounds = chosen_rows(offsets_of(list(map(len, found.values()))), entries[several])
        return Multiwords(several, all_words.take(chosen), bounds)

    def _words_of_parts(self, characters: Characters, parts: Parts, verdicts: Bytes) -> dict[int, list[str]]:
        """The words of each part that has several, by its number."""
        usages = self._lexicon.usages_of(characters.hashes(parts.starts, parts.ends))
        suspects = (usages & (MULTIWORD | TOKEN) != TOKEN).nonzero()[0]
        if not len(suspects):
            return {}
        pieces = characters.ends.searchsorted(parts.starts[suspects])
        piece_hashes = characters.spans(characters.starts[pieces], characters.ends[pieces]).hashes()
        keys = combined(piece_hashes, parts.starts[suspects] - characters.starts[pieces]).tolist()
        # Another thread may be reading the old ones.
        remembered = self._remembered = self._remembered if len(self._remembered) < _MOST_REMEMBERED else {}
        is_unmet = np.array([key not in remembered for key in keys], bool)
        if is_unmet.any():
            unmet = suspects[is_unmet]
            is_listed = usages[unmet] & MULTIWORD > 0
            found = self._words_of_listed(characters, parts, unmet[is_listed])
            found |= self._words_of_new(characters, parts, verdicts, unmet[~is_listed])
            remembered.update(zip(compress(keys, is_unmet), [found.get(part, []) for part in unmet.tolist()]))
        return {part: words for part, words in zip(suspects.tolist(), map(remembered.__getitem__, keys)) if words[1:]}

    def _words_of_listed(self, characters: Characters, parts: Parts, listed: Ints) -> dict[int, list[str]]:
        tokens = zip(listed.tolist(), characters.slices(parts.starts[listed], parts.ends[listed]))
        return {part: in_spelling_of(token, listed_words(self._learnt.multiwords, token)) for part, token in tokens}

    def _words_of_new(self, characters: Characters, parts: Parts, verdicts: Bytes, new: Ints) -> dict[int, list[str]]:
        if not len(new):
            return {}
        starts, ends = parts.starts, parts.ends
        candidates = self._candidates.find(characters, verdicts, starts[new], ends[new])
        best = likeliest(candidates, self._learnt.word_breaks, self._lexicon)
        rows = zip(
            np.searchsorted(starts, best.starts).tolist(),
            characters.slices(best.starts, best.ends),
            zip((best.places - best.starts).tolist(), map(self._learnt.rewrites.__getitem__, best.rewrites.tolist())),
        )
        found = {}
        for (part, token), chosen in groupby(rows, itemgetter(0, 1)):
            found[part] = rewritten(unicodedata.normalize("NFC", token), [placed for _, _, placed in chosen])
        return found

    def _used_as_several(self, text: RunningText, tokens: Ints) -> Ints:
        """These tokens, but for any that are one word where they stand."""
        classifier = self._learnt.multiword_uses
        if not classifier:
            return tokens
        is_doubtful = classifier.covers(text.characters.hashes(text.starts[tokens], text.ends[tokens]))
        doubtful = tokens[is_doubtful]
        is_several = np.ones(len(tokens), bool)
        logits = classifier.logits(
            lambda some: multiword_use_features(text, doubtful[some], self._lexicon), is_several[is_doubtful]
        )
        is_several[is_doubtful] = logits > 0
        return tokens[is_several]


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
