"""Collecting a corpus's text while the tagger reads it, to learn a tokeniser from that or to correct one."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, offsets_of
from hmmtag.base.errors import ignoring_warnings
from hmmtag.hmm.spelling import ExternalLexicon
from hmmtag.hmm.vocabulary import Vocabulary, sightings_to_overrule
from hmmtag.text.batch import Batch, WrittenText
from hmmtag.text.chunks import Chunk
from hmmtag.text.strings import Index, Strings, decode, normalize
from hmmtag.tokenizer import training
from hmmtag.tokenizer._characters import SPACELESS, STARTER
from hmmtag.tokenizer._token_rules import find_verdicts
from hmmtag.tokenizer.characters import Characters
from hmmtag.tokenizer.conventions import Conventions, LearntTokenizer
from hmmtag.tokenizer.pipeline import Pipeline
from hmmtag.tokenizer.rules import Rules, may_stay_whole
from hmmtag.tokenizer.splitter import Splitter
from hmmtag.tokenizer.training import learn_multiword_uses, learn_word_breaks, list_multiwords
from hmmtag.tokenizer.treebank_text import Passage, SeenStrings, Treebank, passage_of


class CutText(NamedTuple):
    """Every field has a value for each token."""

    tokens: Strings
    # Whether the next token follows with no space.
    touches: Bools
    ends_sentence: Bools


class _Differences(NamedTuple):
    # The user's tokens that the model does not find. Each has the model's first token in it.
    missed: Counter[tuple[str, str]]
    # The model's tokens that the user cuts further, each with a space at each cut.
    uncut: Counter[str]
    # The model's tokens that the user has too, and those that the user has not.
    right: Counter[str]
    wrong: Counter[str]


def with_whole_entries(splitter: Splitter, entries: Collection[str]) -> Splitter:
    """The model keeps each of a dictionary's words as one token. A word with no letter is left to the rules."""
    words = Strings.of(sorted(word for word in entries if any(map(str.isalpha, word))))
    if not words:
        return splitter
    apart = np.zeros(len(words), bool)
    missed = _differences(splitter, CutText(words, apart, ~apart)).missed
    old = splitter.conventions
    listed = {normalize(word) for word, _ in missed}
    cuts = tuple(cut for cut in old.listed_cuts if cut.replace(" ", "") not in listed)
    conventions = old._replace(entries=tuple(sorted({*old.entries, *listed})), listed_cuts=cuts)
    return Splitter(conventions, splitter.words, splitter.learnt)


def corrected_by(splitter: Splitter, text: CutText, vocabulary: Vocabulary) -> Splitter:
    """`vocabulary` is the model's before it learnt from the text."""
    before = _differences(splitter, text)

    def is_enough(count: int, overruled: str) -> bool:
        """`overruled` is the word as which the model reads it now."""
        frequency = vocabulary.frequencies_of(Strings.of([overruled]))
        return count >= sightings_to_overrule(frequency, vocabulary.frequencies.sum())[0]

    def is_word_with_mark(word: str, first: str) -> bool:
        rest = word.removeprefix(first)
        return rest != word and (rest.lower() in splitter.conventions.clitics or not any(map(str.isalnum, rest)))

    words = {
        word: count
        for (word, first), count in before.missed.items()
        if is_enough(count, first if is_word_with_mark(word, first) else word)
    }
    cuts = []
    for cut, count in before.uncut.most_common():
        token = cut.replace(" ", "")
        if count > before.right[token] and is_enough(count, token):
            cuts.append(cut)
    # A word that the user keeps whole in one place may be two in more others.
    after = _differences(_with_listed(splitter, words, cuts), text)
    return _with_listed(splitter, [word for word, count in words.items() if count > after.wrong[word]], cuts)


def _with_listed(splitter: Splitter, words: Collection[str], cuts: Collection[str]) -> Splitter:
    """The later correction stands."""
    old = splitter.conventions
    words = set(map(normalize, words))
    cuts_by_token = {cut.replace(" ", ""): cut for cut in reversed(list(cuts))}
    words |= {word for word in old.listed_words if word not in cuts_by_token}
    entries = tuple(word for word in old.entries if word not in cuts_by_token)
    cuts_by_token = {cut.replace(" ", ""): cut for cut in old.listed_cuts} | cuts_by_token
    kept_cuts = sorted(cut for token, cut in cuts_by_token.items() if token not in words)
    conventions = old._replace(listed_words=tuple(sorted(words)), listed_cuts=tuple(kept_cuts), entries=entries)
    return Splitter(conventions, splitter.words, splitter.learnt)


def _differences(splitter: Splitter, text: CutText) -> _Differences:
    # A last word keeps the stop of an abbreviation from being read as the end of its sentence.
    separators = [" ", "", " |\n"]
    choices = np.where(text.ends_sentence, 2, text.touches.astype(np.int64))
    data = text.tokens.followed_by(separators, choices)
    lengths = text.tokens.ends - text.tokens.starts
    starts = offsets_of(lengths + np.array(list(map(len, separators)))[choices])[:-1]
    gold = dict(zip(starts.tolist(), (starts + lengths).tolist()))
    with ignoring_warnings():
        forms = splitter.split(Chunk(data, "<corpus>"), "lines", split_sentences=False).typed().forms
    found = dict(zip(forms.starts.tolist(), forms.ends.tolist()))

    def spelled(start: int, end: int) -> str:
        return decode(data[start:end])

    differences = _Differences(Counter(), Counter(), Counter(), Counter())
    explained = set()
    for (start, end), token in zip(found.items(), forms.tolist()):
        (differences.right if gold.get(start) == end else differences.wrong)[token] += 1
        cuts = [start]
        while cuts[-1] < end and cuts[-1] in gold:
            cuts.append(gold[cuts[-1]])
        if cuts[-1] == end:
            explained.update(cuts[:-1])
        if cuts[-1] == end and len(cuts) > 2:
            differences.uncut[" ".join(spelled(*span) for span in pairwise(cuts))] += 1
    for start in sorted(gold.keys() - explained):
        word = spelled(start, gold[start])
        if len(word) > 1:
            differences.missed[word, spelled(start, found.get(start) or start)] += 1
    return differences


class TextCollector:
    """Only CoNLL-U records how its text was written. For other formats that is judged from the words."""

    def __init__(self, written_text: Callable[[Batch], WrittenText], is_adding: bool = False) -> None:
        """`written_text` reads the spacing of CoNLL-U. `is_adding` tells that the text will be added to a model."""
        self._written_text = written_text
        self._passages: list[Passage] = []
        self._texts: list[CutText] | None = [] if is_adding else None

    def add(self, batch: Batch) -> None:
        if not batch.sentence_count:
            return
        if batch.format == "conllu":
            passage = passage_of(batch, self._written_text(batch))
            self._passages.append(passage)
        if self._texts is not None:
            text = _plain_tokens_of(passage) if batch.format == "conllu" else _with_likely_spacing(batch)
            self._texts.append(text._replace(tokens=text.tokens.compacted()))

    def added_to(self, splitter: Splitter, vocabulary: Vocabulary) -> Splitter:
        """The classifiers stay as they are. The text adds to the known words, and its corrections are listed."""
        if splitter.learnt and self._passages:
            splitter = Splitter(splitter.conventions, splitter.words, self._with_new_strings(splitter.learnt))
        if not self._texts:
            return splitter
        tokens, touches, ends_sentence = zip(*self._texts)
        text = CutText(Strings.joined(tokens), np.concatenate(touches), np.concatenate(ends_sentence))
        return corrected_by(splitter, text, vocabulary)

    def _with_new_strings(self, learnt: LearntTokenizer) -> LearntTokenizer:
        treebank = Treebank(self._passages)
        # A model that was taught to make two tokens of a contraction goes on doing so.
        multiwords = list_multiwords(treebank) if learnt.multiwords else {}
        if not multiwords:
            treebank.multiwords = {}
        seen = SeenStrings(treebank, self._passages)
        places = Index(Characters(learnt.strings).hashes()).find(seen.index.keys)
        is_new = places < 0
        usages = learnt.usages.copy()
        # A few sentences cannot show which words are starters.
        added = seen.usages() & ~STARTER
        usages[places[~is_new]] |= added[~is_new]
        nothing = np.zeros(is_new.sum(), np.int64)
        return learnt._replace(
            strings=Strings.joined([learnt.strings, seen.strings.take(is_new)]),
            usages=np.append(usages, added[is_new]),
            categories=np.append(learnt.categories, nothing),
            stays_whole=np.append(learnt.stays_whole, nothing > 0),
            multiwords={**learnt.multiwords, **multiwords},
        )

    def learn(self, conventions: Conventions, external: ExternalLexicon | None = None) -> LearntTokenizer | None:
        """`None` if there was nothing to learn."""
        if not self._passages:
            return None
        treebank = Treebank(self._passages)
        seen = SeenStrings(treebank, self._passages)
        has_spacing, lexicons = bool(treebank.has_spacing.any()), seen.lexicons()
        spaces = training.learn_inner_spaces(treebank, lexicons, external) if external and conventions.phrases else None
        if not has_spacing and not treebank.multiwords and not spaces:
            return None
        rules = Rules(conventions, seen.strings, seen.usages(), seen.categories, for_classifier=has_spacing)
        multiwords = list_multiwords(treebank)
        rewrites, word_breaks = learn_word_breaks(treebank, multiwords, rules, lexicons, external)

        gold = training.gold_pieces(treebank)
        verdicts, is_cut = find_verdicts(gold.characters, rules)
        stays_whole = seen.times_as_token > training.times_cut(gold, seen.index)
        if not has_spacing:
            stays_whole &= may_stay_whole(seen.strings, conventions)
        learnt = LearntTokenizer(
            strings=seen.strings,
            usages=seen.usages(),
            categories=seen.categories,
            stays_whole=stays_whole,
            token_starts=training.learn_token_starts(gold, verdicts, lexicons, external) if has_spacing else None,
            multiwords=multiwords,
            multiword_uses=learn_multiword_uses(treebank, multiwords, lexicons),
            rewrites=rewrites,
            word_breaks=word_breaks,
            external_lexicon=external,
            inner_spaces=spaces,
            sentence_ends=training.learn_sentence_ends(treebank, rules, lexicons),
        )
        Pipeline(conventions, seen.strings, learnt).overrule(gold.characters, verdicts, is_cut)
        return learnt._replace(exceptions=training.find_exceptions(gold, verdicts, is_cut))


def _with_likely_spacing(batch: Batch) -> CutText:
    """Words touch in a script without spaces, and at the hyphen or apostrophe of `-toi`, `'s`, `l'` or `e - mail`."""
    numbers, distinct = batch.words.distinct()
    characters = Characters(distinct)
    is_spaceless = characters.have(SPACELESS)
    words = list(map(normalize, distinct.tolist()))
    leans_left = is_spaceless[characters.starts] | [
        bool(re.fullmatch(r"-|[-'][^\W\d].*(?<!-)", word)) for word in words
    ]
    leans_right = is_spaceless[characters.ends - 1] | [bool(re.fullmatch(r"-|[^\W\d]+'", word)) for word in words]
    return CutText(batch.words, leans_right[numbers] | np.roll(leans_left[numbers], -1), batch.ends_sentence())


def _plain_tokens_of(passage: Passage) -> CutText:
    """A token of several words is left out, for a model may find the same words with or without such tokens."""
    is_several = np.zeros(len(passage.forms), bool)
    is_several[list(passage.multiwords)] = True
    touches = passage.touches & ~np.roll(is_several, -1)
    return CutText(passage.forms.take(~is_several), touches[~is_several], passage.ends_sentence[~is_several])
