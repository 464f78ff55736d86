"""Collecting a treebank's text while the tagger reads it, and learning a tokeniser from that."""

import numpy as np

from hmmtag.model.parameters import Model
from hmmtag.text.batch import Batch
from hmmtag.text.strings import Index, Strings
from hmmtag.tokenizing.characters import folded_hashes
from hmmtag.tokenizing.conventions import Conventions
from hmmtag.tokenizing.known_cuts import may_stay_whole
from hmmtag.tokenizing.learnt import LearntTokenizer
from hmmtag.tokenizing.pieces import PieceCutter
from hmmtag.tokenizing.rules import Rules
from hmmtag.training.tokenizer.corrections import CutText, corrected_by
from hmmtag.training.tokenizer.lexicon import CategoryCounter, count_strings
from hmmtag.training.tokenizer.multiwords import learn_multiword_uses, list_multiwords
from hmmtag.training.tokenizer.rewrites import learn_word_breaks
from hmmtag.training.tokenizer.sentences import learn_sentence_ends
from hmmtag.training.tokenizer.text import Passage, passage_of, treebank_of
from hmmtag.training.tokenizer.tokens import find_exceptions, gold_pieces, learn_token_starts, times_cut


class TextCollector:
    """Only CoNLL-U records how its text was written. Other formats show only which words are whole."""

    def __init__(self, is_adding: bool = False) -> None:
        """`is_adding` tells that the text will be added to a model."""
        self._passages: list[Passage] = []
        self._categories = CategoryCounter()
        self._texts: list[CutText] | None = [] if is_adding else None

    def add(self, batch: Batch) -> None:
        if not batch.sentence_count:
            return
        text = CutText(batch.words, np.zeros(len(batch.words), bool), batch.ends_sentence())
        if batch.format == "conllu":
            passage = passage_of(batch)
            self._passages.append(passage)
            self._categories.add(batch)
            text = _plain_tokens_of(passage)
        if self._texts is not None:
            self._texts.append(text._replace(tokens=text.tokens.compacted()))

    def added_to(self, model: Model, initial: Model) -> Model:
        """The classifiers stay as they are. The text adds to the known words, and its corrections are listed."""
        if model.tokenizer and self._passages:
            model = model._replace(tokenizer=self._with_new_strings(model.tokenizer))
        if not self._texts:
            return model
        tokens, touches, ends_sentence = zip(*self._texts)
        text = CutText(Strings.joined(tokens), np.concatenate(touches), np.concatenate(ends_sentence))
        return corrected_by(model, text, initial)

    def _with_new_strings(self, learnt: LearntTokenizer) -> LearntTokenizer:
        treebank = treebank_of(self._passages)
        # A model that was taught to make two tokens of a contraction goes on doing so.
        multiwords = list_multiwords(treebank) if learnt.multiwords else {}
        if not multiwords:
            treebank = treebank._replace(multiwords={})
        seen = count_strings(treebank, self._categories)
        places = Index(folded_hashes(learnt.strings)).find(seen.hashes)
        is_new = places < 0
        usages = learnt.usages.copy()
        usages[places[~is_new]] |= seen.usages()[~is_new]
        nothing = np.zeros(is_new.sum(), np.int64)
        return learnt._replace(
            strings=Strings.joined([learnt.strings, seen.strings.take(is_new)]),
            usages=np.append(usages, seen.usages()[is_new]),
            categories=np.append(learnt.categories, nothing),
            stays_whole=np.append(learnt.stays_whole, nothing > 0),
            multiwords=learnt.multiwords | multiwords,
        )

    def learn(self, conventions: Conventions) -> LearntTokenizer | None:
        """`None` if there was nothing to learn."""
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
        return learnt._replace(exceptions=exceptions)


def _plain_tokens_of(passage: Passage) -> CutText:
    """A token of several words is left out, for a model may find the same words with or without such tokens."""
    is_several = np.zeros(len(passage.forms), bool)
    is_several[list(passage.multiwords)] = True
    touches = passage.touches & ~np.roll(is_several, -1)
    return CutText(passage.forms.take(~is_several), touches[~is_several], passage.ends_sentence[~is_several])
