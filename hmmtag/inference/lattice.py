"""A model made ready for decoding: its weights, and each word's candidates from the lexicon, guesser or class."""

from typing import TYPE_CHECKING

import numpy as np

from hmmtag.arrays import Bools, Ints, lengths_of, sums_by
from hmmtag.inference.candidates import Candidates
from hmmtag.inference.form_cache import FormCache
from hmmtag.inference.lexicon import Lexicon, lexicon_of
from hmmtag.inference.respelling import NOT_EMITTED
from hmmtag.kernels.lattice.scoring import Scorer
from hmmtag.lazy import lazy_property
from hmmtag.model.context import context_tables
from hmmtag.model.guesser import FeatureExtractor, Guesser
from hmmtag.model.parameters import Model
from hmmtag.model.vocabulary import SpellingRules, Vocabulary
from hmmtag.sparse import Rows
from hmmtag.text.strings import Strings

if TYPE_CHECKING:
    from hmmtag.inference.rescoring import Rescorer


class LatticeBuilder:
    """Safe to share between threads."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.vocabulary = Vocabulary(model)
        self.lexicon = lexicon_of(model, self.vocabulary)
        # [row]: its number of candidates.
        self.lengths = lengths_of(self.lexicon.offsets)
        self.fallback_row = len(self.lengths) - 1
        self._rescorer: Rescorer | None = None
        if model.window or model.coarse:
            from hmmtag.inference import rescoring

            coarse = LatticeBuilder(model.coarse) if model.coarse else None
            self._rescorer = rescoring.Rescorer(self.vocabulary, self.lexicon, coarse)

    @lazy_property
    def scorer(self) -> Scorer:
        return _scorer_of(self.model, self.lexicon)

    @lazy_property
    def guesser(self) -> Guesser:
        model = self.model
        assert model.guesser
        word_tags = model.counts.emissions.over(0, 1)
        extractor = FeatureExtractor(
            self.vocabulary.spellings, word_tags, model.guesser.endings, model.clusters, model.guesser.version
        )
        return Guesser(model.guesser, extractor)

    @lazy_property
    def tagging(self) -> FormCache:
        """Each word's candidates, before any rescoring."""
        return self._guessing_cache(self.vocabulary.rules)

    @lazy_property
    def _scoring(self) -> FormCache:
        records = self.lexicon.records.copy()
        records["score"][self.lexicon.offsets[self.fallback_row] :] = -np.inf
        tagging_rules = self.vocabulary.rules
        rules = SpellingRules(tagging_rules.has_directed_quotes, tagging_rules.skips_to_first_word)
        return FormCache(self.lexicon._replace(records=records), self.vocabulary, rules)

    def for_tagging(self, words: Strings, bounds: Ints) -> Candidates:
        """The lattice that gives P(tags | words): it makes the most of a word's spelling, and of its neighbours."""
        found = self.tagging.look_up(words, bounds)
        return self._rescorer.rescored(words, found) if self._rescorer else found.candidates

    def for_scoring(self, words: Strings, bounds: Ints) -> Candidates:
        """The lattice that gives P(words): an unknown word is its word class."""
        return self._scoring.look_up(words, bounds).candidates

    def cannot_emit(self, words: Strings, bounds: Ints) -> Bools:
        """Which sentences have a word that the model neither knows, guesses nor has a class for."""
        if self.model.guesser:
            return np.zeros(len(bounds) - 1, bool)
        flags = self.tagging.look_up(words, bounds).flags
        return np.logical_or.reduceat(flags & NOT_EMITTED > 0, bounds[:-1])

    def emissions_of(self, words: Strings, first: Bools) -> Rows:
        """P(word | tag) for each word on its own, up to a factor for each word."""
        # With nothing to respell, the bounds serve only to mark the first words.
        bounds = np.append(np.flatnonzero(first), len(words))
        offsets, tags, scores = self._guessing_cache(SpellingRules()).look_up(words, bounds).candidates.by_token()
        return Rows(offsets, tags, np.exp(scores.copy()))

    def _guessing_cache(self, rules: SpellingRules) -> FormCache:
        classifier = self.guesser.classifier if self.model.guesser else None
        return FormCache(self.lexicon, self.vocabulary, rules, classifier)


def _scorer_of(model: Model, lexicon: Lexicon) -> Scorer:
    transitions = model.transitions
    size = len(model.tags) + 1
    tables = None
    context = model.counts.context
    if context:
        emissions = model.emissions().values
        states = lexicon.records["state"][: len(emissions)]
        state_masses = sums_by(states, emissions, size + len(context.states.values))
        tables = context_tables(context, transitions.bigram, state_masses)
    if model.settings.order < 2:
        return Scorer(transitions.base, context=tables)
    earlier, last, following = transitions.trigrams.axes
    trigrams = Rows.of(earlier * size + last, following, transitions.trigrams.values, size * size)
    return Scorer(transitions.base, trigrams, transitions.dense_weights(), tables)
