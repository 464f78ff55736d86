"""Collecting a treebank's text while the tagger reads it, and learning a tokeniser from that."""

from collections.abc import Collection

import numpy as np

from hmmtag.model.parameters import Model
from hmmtag.text.batch import Batch
from hmmtag.tokenizing.conventions import Conventions
from hmmtag.tokenizing.known_cuts import may_stay_whole
from hmmtag.tokenizing.learnt import LearntTokenizer
from hmmtag.tokenizing.pieces import PieceCutter
from hmmtag.tokenizing.rules import Rules
from hmmtag.training.privacy import IsPrivate
from hmmtag.training.tokenizer.lexicon import CategoryCounter, count_strings
from hmmtag.training.tokenizer.multiwords import learn_multiword_uses, list_multiwords
from hmmtag.training.tokenizer.rewrites import learn_word_breaks
from hmmtag.training.tokenizer.sentences import learn_sentence_ends
from hmmtag.training.tokenizer.text import Passage, passage_of, treebank_of
from hmmtag.training.tokenizer.tokens import find_exceptions, gold_pieces, learn_token_starts, times_cut


class TextCollector:
    """Only CoNLL-U records how its text was written, so other batches teach nothing."""

    def __init__(self) -> None:
        self._passages: list[Passage] = []
        self._categories = CategoryCounter()

    def add(self, batch: Batch) -> None:
        if batch.format == "conllu" and batch.sentence_count:
            self._passages.append(passage_of(batch))
            self._categories.add(batch)

    def teach(
        self,
        model: Model,
        start: Model | None = None,
        entries: Collection[str] = (),
        is_private: IsPrivate | None = None,
    ) -> Model:
        """The model with `conventions` and a `tokenizer` that build on those of `start` and keep `entries` whole."""
        if start:
            return model._replace(conventions=start.conventions, tokenizer=start.tokenizer)
        return model._replace(tokenizer=self.learn(model.conventions, is_private))

    def learn(self, conventions: Conventions, is_private: IsPrivate | None = None) -> LearntTokenizer | None:
        """`None` if there was nothing to learn. No string that `is_private` is kept."""
        if not self._passages:
            return None
        treebank = treebank_of(self._passages)
        has_spacing = bool(treebank.has_spacing.any())
        if not has_spacing and not treebank.multiwords:
            return None
        rules = Rules(conventions, for_classifier=has_spacing)
        seen = count_strings(treebank, self._categories)
        lexicons = seen.held_out()
        multiwords = list_multiwords(treebank)
        rewrites, word_breaks = learn_word_breaks(treebank, multiwords, rules, lexicons)

        pieces = gold_pieces(treebank)
        verdicts = rules.verdicts(pieces.characters)
        stays_whole = seen.times_as_token() > times_cut(pieces, seen.hashes)
        if not has_spacing:
            stays_whole &= may_stay_whole(seen.strings, conventions)
        learnt = LearntTokenizer(
            strings=seen.strings,
            usages=seen.usages(),
            categories=seen.categories,
            stays_whole=stays_whole,
            token_starts=learn_token_starts(pieces, verdicts, lexicons) if has_spacing else None,
            exceptions=[],
            multiwords=multiwords,
            multiword_uses=learn_multiword_uses(treebank, multiwords, lexicons),
            rewrites=rewrites,
            word_breaks=word_breaks,
            sentence_ends=learn_sentence_ends(treebank, lexicons),
        )
        exceptions = find_exceptions(pieces, verdicts, PieceCutter(conventions, seen.strings, learnt))
        learnt = learnt._replace(exceptions=exceptions)
        return _without_private(learnt, is_private) if is_private else learnt


def _without_private(learnt: LearntTokenizer, is_private: IsPrivate) -> LearntTokenizer:
    is_kept = np.array([not is_private(string) for string in learnt.strings.tolist()], bool)
    return learnt._replace(
        strings=learnt.strings.take(is_kept),
        usages=learnt.usages[is_kept],
        categories=learnt.categories[is_kept],
        stays_whole=learnt.stays_whole[is_kept],
        exceptions=[piece for piece in learnt.exceptions if not is_private(piece.replace(" ", ""))],
        multiwords={token: words for token, words in learnt.multiwords.items() if not is_private(token)},
    )
