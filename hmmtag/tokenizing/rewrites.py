"""Finding the words of a token that training never saw, by rewrites such as `ú` to `u` and a word break."""

from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Bools, Bytes, Hashes, Ints, consecutive_offsets, ranges, run_offsets
from hmmtag.kernels.tokenizing.features import LONGEST_WORD
from hmmtag.kernels.tokenizing.token_rules import Verdict
from hmmtag.text.strings import Strings
from hmmtag.tokenizing.characters import Characters
from hmmtag.tokenizing.classifier import BinaryClassifier, combined
from hmmtag.tokenizing.gaps import Gaps, gap_contexts, gap_features
from hmmtag.tokenizing.learnt import TokenRewrite
from hmmtag.tokenizing.lexicon import TokenLexicon

LONGEST_TOKEN = 2 * LONGEST_WORD
# The number of the rewrite that only breaks a word.
PLAIN = 0
# A rewrite with a lower logit is too unlikely to count.
_LEAST_LOGIT = -3


class RewriteCandidates(NamedTuple):
    """Rewrites that could apply. Each stands at the gap where its old letters end."""

    characters: Characters
    gaps: Gaps
    # The number of the rewrite at each gap.
    rewrites: Ints

    def take(self, chosen: np.ndarray | slice) -> "RewriteCandidates":
        return RewriteCandidates(self.characters, self.gaps.take(chosen), self.rewrites[chosen])

    def by_rules(self) -> Bools:
        is_break: Bools = (self.gaps.verdicts == Verdict.CLITIC) & (self.rewrites == PLAIN)
        return is_break

    def contexts(self) -> Hashes:
        # What follows a token is no part of it.
        is_inside = self.gaps.places < self.gaps.ends
        return combined(gap_contexts(self.characters, self.gaps.places, self.gaps.verdicts) * is_inside, self.rewrites)

    def features(self, lexicon: TokenLexicon) -> Hashes:
        return combined(gap_features(self.characters, self.gaps, lexicon), self.rewrites[:, None])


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
        gaps = Gaps(places, verdicts[places] * is_inside, starts, ends, left_starts=starts, right_ends=ends)

        letters_before = {
            length: characters.hashes(np.maximum(places - length, starts), places)
            for length in set(self._old_lengths) - {0}
        }
        is_open = gaps.verdicts != Verdict.FIXED
        fitting = [
            np.flatnonzero(is_open & (letters_before[length] == old if length else is_inside))
            for length, old in zip(self._old_lengths, self._old_hashes)
        ]
        rewrites = np.repeat(np.arange(len(fitting), dtype=np.int64), list(map(len, fitting)))
        return RewriteCandidates(characters, gaps.take(np.concatenate(fitting)), rewrites)


def likeliest(
    candidates: RewriteCandidates, classifier: BinaryClassifier | None, lexicon: TokenLexicon
) -> RewriteCandidates:
    """The likeliest rewrite at each gap that more likely has one than not, by place."""
    logits = np.where(candidates.by_rules(), np.inf, -np.inf)
    if classifier:
        is_covered = classifier.covers(candidates.contexts())
        covered = candidates.take(np.flatnonzero(is_covered))
        logits[is_covered] = classifier.logits(
            lambda some: covered.take(some).features(lexicon),
            covered.by_rules(),
            consecutive_offsets(covered.gaps.places),
        )
    places = candidates.gaps.places
    ranked = np.flatnonzero(logits > _LEAST_LOGIT)
    ranked = ranked[np.lexsort((-logits[ranked], places[ranked]))]
    firsts = run_offsets(places[ranked])[:-1]
    # The rewrites at one gap exclude each other, so their probabilities add up.
    probabilities = np.add.reduceat(1 / (1 + np.exp(-logits[ranked])), firsts)
    return candidates.take(ranked[firsts[probabilities > 0.5]])
