"""Cutting pieces into tokens. A piece is a run of characters between spaces, and is cut the same wherever it stands."""

import numpy as np

from hmmtag.base.arrays import Bools, Bytes, Hashes, Ints
from hmmtag.text.strings import Index, Strings
from hmmtag.tokenizer import conventions as english
from hmmtag.tokenizer._characters import Trait, Verdict, match_words
from hmmtag.tokenizer._features import find_gaps, gap_features
from hmmtag.tokenizer._token_rules import join_words
from hmmtag.tokenizer.characters import Characters, HashedWords, Parts
from hmmtag.tokenizer.conventions import Conventions
from hmmtag.tokenizer.external_words import Matches, letter_features, letter_matches
from hmmtag.tokenizer.learnt import BinaryClassifier, LearntTokenizer, TokenLexicon, combined
from hmmtag.tokenizer.rules import Exceptions, Rules, cuts_by_rules, may_stay_whole


def gap_contexts(characters: Characters, places: Ints, verdicts: np.ndarray) -> Hashes:
    return combined(characters.kinds[places - 1], characters.kinds[places], verdicts)


def token_start_features(
    pieces: Characters, gaps: Ints, lexicon: TokenLexicon, known: Bytes, listed: Matches | None
) -> Hashes:
    """[gap, feature]. `known` are the matches of the treebank's words, and `listed` those of an external lexicon's."""
    features = gap_features(pieces, gaps, lexicon, known)
    return np.column_stack([features, *letter_features(pieces, gaps[0], listed, lexicon)]) if listed else features


# So many letters of a script without spaces are seldom one word.
_LONG_RUN = 8
# A token that no model cuts is taken for an address from this length.
_LEAST_ADDRESS = 12
# A class is one of clitics if so many of its words, and this share, were seen as such.
_LEAST_CLITICS, _LEAST_CLITIC_SHARE = 3, 0.05
_HANGUL = range(0xAC00, 0xD7A4)


class PieceCutter:
    """The rules cut first. A classifier may overrule them, and what training saw overrules both."""

    def __init__(self, conventions: Conventions, words: Strings, learnt: LearntTokenizer | None) -> None:
        self._classifier = learnt.token_starts if learnt else None
        self.known = HashedWords.of(learnt.strings if learnt else words)
        abbreviations = english.ABBREVIATIONS if english.is_english(conventions) else []
        exceptions = []
        if learnt:
            self.lexicon = TokenLexicon(self.known.hashes, learnt.usages, learnt.categories, learnt.external_lexicon)
            exceptions = [piece for piece in learnt.exceptions if not _is_final_abbreviation(piece, abbreviations)]
            # Italian dell' is no word, so the conventions lack it.
            elided = [token for token in learnt.multiwords if token.endswith("'") and not self._classifier]
            conventions = conventions._replace(
                elisions=(*conventions.elisions, *elided), clitics=(*conventions.clitics, *_hyphenated_clitics(learnt))
            )
        stays_whole = learnt.stays_whole if learnt else may_stay_whole(words, conventions)
        whole_words = np.append(self.known.keys(stays_whole), HashedWords.of(Strings.of(abbreviations)).keys())
        self._exceptions = Exceptions(exceptions) if exceptions else None
        self._whole_words = Index(whole_words)
        self._must_stand_free = not learnt
        self._listed_cuts = Exceptions(conventions.listed_cuts) if conventions.listed_cuts else None
        self.rules = Rules(conventions, for_classifier=self._classifier is not None)
        # Whether the model has learnt a language without spaces.
        self.cuts_spaceless = bool(self._classifier) and self.known.begin_with(Trait.SPACELESS).mean() > 0.5

    def cuts(self, pieces: Characters, verdicts: Bytes) -> Bools:
        """Whether a token begins at each gap. `verdicts` are those of the rules."""
        is_cut = cuts_by_rules(verdicts)
        if self._classifier:
            self._overrule(self._classifier, pieces, verdicts, is_cut)
        join_words(pieces, self._whole_words, self._must_stand_free, is_cut)
        if not pieces.is_ascii:
            _join_invisible_marks(pieces, is_cut)
        if self._exceptions:
            self._exceptions.apply(pieces, pieces.starts, pieces.ends, is_cut)
        if self._listed_cuts:
            tokens = pieces.parts(is_cut)
            self._listed_cuts.apply(pieces, tokens.starts, tokens.ends, is_cut)
        return is_cut

    def uncut_phrases(self, pieces: Characters, tokens: Parts) -> list[str]:
        """The long tokens in a script without spaces that no classifier has learnt to cut."""
        if pieces.is_ascii:
            return []
        is_spaceless = pieces.have(Trait.SPACELESS)
        if not is_spaceless.any():
            return []
        # Korean has spaces, also where it writes a name in hanja.
        if ((pieces.codes >= _HANGUL.start) & (pieces.codes < _HANGUL.stop)).sum() > is_spaceless.sum() / 4:
            return []
        is_long = tokens.how_many(is_spaceless) >= _LONG_RUN
        if self._classifier and is_long.any():
            places = np.flatnonzero(is_spaceless[1:] & is_spaceless[:-1]) + 1
            contexts = gap_contexts(pieces, places, np.full(len(places), Verdict.INSIDE, np.uint8))
            was_weighed = np.zeros(len(is_spaceless), bool)
            was_weighed[places] = self._classifier.covers(contexts)
            is_long &= tokens.how_many(was_weighed) == 0
        return pieces.slices(tokens.starts[is_long], tokens.ends[is_long])

    def _overrule(self, classifier: BinaryClassifier, pieces: Characters, verdicts: Bytes, is_cut: Bools) -> None:
        gaps = find_gaps(pieces, verdicts, classifier.index)
        places = gaps[0]
        if not len(places):
            return
        known, listed = match_words(pieces, self.lexicon.index), letter_matches(pieces, self.lexicon.external)
        logits = classifier.logits(
            lambda some: token_start_features(pieces, gaps[:, some], self.lexicon, known, listed),
            is_cut[places],
            places,
        )
        is_cut[places] = logits > 0
        if Verdict.FIXED in verdicts.tobytes():
            joined = places[~is_cut[places] & (verdicts[places] == Verdict.CUT)]
            is_cut[joined] = _begins_address(verdicts, joined)


def _is_final_abbreviation(piece: str, listed: list[str]) -> bool:
    """Such as `p.m .`, which lost its stop only because it ended a sentence of the treebank."""
    word, _, stop = piece.partition(" ")
    return stop == "." and (f"{word}." in listed or "." in word[1:-1])


def _hyphenated_clitics(learnt: LearntTokenizer) -> list[str]:
    """A treebank that has several words of a closed class as tokens such as `-lo` teaches all of that class."""
    strings, categories = learnt.strings, learnt.categories
    has_hyphen = np.frombuffer(strings.data, np.uint8)[strings.starts] == ord("-")
    is_clitic = np.array([word[1:].isalpha() for word in strings.take(has_hyphen).tolist()], bool)
    sizes = np.bincount(categories)
    clitics = np.bincount(categories[has_hyphen][is_clitic], minlength=len(sizes))
    is_regular = (clitics >= _LEAST_CLITICS) & (clitics >= _LEAST_CLITIC_SHARE * sizes)
    return [f"-{word}" for word in strings.take(is_regular[categories] & ~has_hyphen & (categories > 0)).tolist()]


def _begins_address(verdicts: Bytes, places: Ints) -> Bools:
    """Nothing is joined to the start of a web address, as the colon of `Link:https://` might be."""
    following = verdicts.take(places[:, None] + np.arange(1, _LEAST_ADDRESS), mode="clip")
    is_address: Bools = (following == Verdict.FIXED).all(1)
    return is_address


def _join_invisible_marks(pieces: Characters, is_cut: Bools) -> None:
    """A direction mark or the like at the start of a piece belongs to the token after it."""
    is_invisible = pieces.have(Trait.INVISIBLE)
    for place in pieces.starts[is_invisible[pieces.starts]].tolist():
        while is_invisible[place]:
            place += 1
            is_cut[place] = False
