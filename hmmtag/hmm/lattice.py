"""A model made ready for decoding: its weights, and each word's candidates from the lexicon, guesser or class."""

import threading
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from hmmtag.base._constants import NOT_EMITTED
from hmmtag.base.arrays import Bools, Ints, Rows, SparseArray, chosen_rows, lengths_of, sums_by
from hmmtag.hmm._scoring import Scorer
from hmmtag.hmm.candidates import Candidates, Constrainer, Constraints, PathSums
from hmmtag.hmm.context import context_tables
from hmmtag.hmm.forms import FormCache, Found, lexicon_of
from hmmtag.hmm.guesser import Guesser
from hmmtag.hmm.tables import Hmm
from hmmtag.hmm.vocabulary import SpellingRules, Vocabulary, summary_of
from hmmtag.text.strings import Strings, normalize_all, replaced
from hmmtag.text.tagsets import category_of

if TYPE_CHECKING:
    from hmmtag.hmm.network import Network, Reading


class LatticeBuilder:
    """Safe to share between threads."""

    def __init__(self, model: Hmm, get_scorer: Callable[[], Scorer] | None = None) -> None:
        self.model = model
        self.get_scorer = get_scorer or cache(partial(scorer_of, model))
        self.vocabulary = Vocabulary(model)
        self.lexicon = lexicon_of(model, self.vocabulary)
        # [row]: its number of candidates.
        self.lengths = lengths_of(self.lexicon.offsets)
        self.fallback_row = len(self.lengths) - 1
        self._of_thread = threading.local()
        self._coarse = LatticeBuilder(model.coarse) if model.coarse else None
        if model.window or model.coarse:
            from hmmtag.hmm.rescoring import CoarseScores, WindowScores
        self._window = WindowScores(self.vocabulary, self.lexicon, model.window) if model.window else None
        self._coarse_scores = CoarseScores(model, self.lexicon, model.coarse.tags) if model.coarse else None

    @cached_property
    def sums(self) -> PathSums:
        return PathSums(self.get_scorer())

    @cached_property
    def network(self) -> "Network":
        from hmmtag.hmm.network import Network

        assert self.model.network
        return Network(self.model.network, self.model.words, self.model.clusters, self.model.external_lexicon)

    @cached_property
    def guesser(self) -> Guesser:
        model, profiles = self.model, self.vocabulary.summary.profiles
        assert model.guesser and profiles
        return Guesser(model.guesser, profiles, model.clusters, model.external_lexicon)

    @cached_property
    def tagging(self) -> FormCache:
        """Each word's candidates, before any rescoring."""
        return self._guessing_cache(self.vocabulary.rules)

    @cached_property
    def _scoring(self) -> FormCache:
        records = self.lexicon.records.copy()
        records["score"][self.lexicon.offsets[self.fallback_row] :] = -np.inf
        tagging_rules = self.vocabulary.rules
        rules = SpellingRules(tagging_rules.has_directed_quotes, tagging_rules.skips_to_first_word)
        return FormCache(self.lexicon._replace(records=records), self.vocabulary, rules)

    def for_tagging(self, words: Strings, bounds: Ints, constraints: Constraints | None = None) -> Candidates:
        """The lattice that gives P(tags | words): it makes the most of a word's spelling, and of its neighbours."""
        found = self.tagging.look_up(words, bounds)
        candidates = found.candidates
        if constraints:
            candidates = self.constrainer.applied_to(candidates, words, constraints)
        if self._coarse and self._coarse_scores:
            tag_count = len(self._coarse.model.tags)
            coarsened = constraints and constraints.coarsened(self._coarse_scores.coarse_tag_of, tag_count)
            posteriors = self._coarse.sums.posteriors(self._coarse.for_tagging(words, bounds, coarsened))
            candidates = self._coarse_scores.added_to(candidates, posteriors)
        if self._window:
            candidates = self._window.added_to(candidates, words, found)
        if self.model.network:
            return self.network.rescored(candidates, self.reading_of(words, bounds, found), self.sums)
        return candidates

    def reading_of(self, words: Strings, bounds: Ints, found: Found | None = None) -> "Reading":
        """What the network makes of them. Each thread keeps its latest, since XPOS and features need it next."""
        latest = vars(self._of_thread)
        if latest.get("words") is not words or latest["reading"].bounds is not bounds:
            spelt = words
            for tokens, spellings in (found or self.tagging.look_up(words, bounds)).respellings:
                spelt = replaced(spelt, tokens, spellings)
            latest.update(words=words, reading=self.network.read(spelt, bounds))
        return latest["reading"]

    def for_scoring(self, words: Strings, bounds: Ints) -> Candidates:
        """The lattice that gives P(words): an unknown word is its word class."""
        return self._scoring.look_up(words, bounds).candidates

    def cannot_emit(self, words: Strings, bounds: Ints, constraints: Constraints | None = None) -> Bools:
        """Which sentences have a word that the model neither knows, guesses nor has a class for."""
        if self.model.guesser:
            return np.zeros(len(bounds) - 1, bool)
        is_barred = self.tagging.look_up(words, bounds).flags & NOT_EMITTED > 0
        if constraints:
            is_barred &= ~constraints.is_bound()
        return np.logical_or.reduceat(is_barred, bounds[:-1])

    def emissions_of(self, words: Strings, first: Bools) -> Rows:
        """P(word | tag) for each word on its own, up to a factor for each word."""
        # With nothing to respell, the bounds serve only to mark the first words.
        bounds = np.append(np.flatnonzero(first), len(words))
        offsets, tags, scores = self._guessing_cache(SpellingRules()).look_up(words, bounds).candidates.by_token()
        return Rows(offsets, tags, np.exp(scores.copy()))

    @cached_property
    def constrainer(self) -> Constrainer:
        categories, _ = Strings.of(list(map(category_of, self.model.tags))).distinct()
        return Constrainer(categories, self.lexicon.log_tag_masses, self._guess_among)

    def _guess_among(self, words: Strings, allowed: Bools, rows: Ints) -> Rows:
        """As `candidates.Guess` says. With no guesser, the allowed tags are as likely as they are common."""
        if self.model.guesser:
            return self.guesser.guess_among(normalize_all(words), allowed, rows)
        masses = SparseArray.of_dense(np.where(allowed, np.exp(self.lexicon.log_tag_masses), 0)).shares().rows()
        positions, offsets = chosen_rows(masses.offsets, rows)
        return Rows(offsets, masses.columns[positions], masses.values[positions])

    def _guessing_cache(self, rules: SpellingRules) -> FormCache:
        classifier = self.guesser.classifier if self.model.guesser else None
        return FormCache(self.lexicon, self.vocabulary, rules, classifier)


def scorer_of(model: Hmm) -> Scorer:
    transitions = model.transitions
    size = len(model.tags) + 1
    tables = None
    context = model.counts.context
    if context:
        state_masses = sums_by(summary_of(model).states, model.emissions().values, size + len(context.states.values))
        tables = context_tables(context, transitions.bigram, state_masses)
    if model.settings.order < 2:
        return Scorer(transitions.base, context=tables)
    earlier, last, following = transitions.trigrams.axes
    trigrams = Rows.of(earlier * size + last, following, transitions.trigrams.values, size * size)
    return Scorer(transitions.base, trigrams, transitions.dense_weights(), tables)
