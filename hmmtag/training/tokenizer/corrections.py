"""Correcting a tokeniser by lists: where it cuts some text otherwise than the user did, the user is right."""

from collections import Counter
from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Bools, offsets_of
from hmmtag.errors import ignoring_warnings
from hmmtag.model.parameters import Model
from hmmtag.model.vocabulary import Vocabulary
from hmmtag.text.chunks import Chunk
from hmmtag.text.normalize import normalize
from hmmtag.text.strings import Strings, decode
from hmmtag.training.corrections import sightings_to_overrule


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


def with_whole_entries(model: Model, entries: Collection[str]) -> Model:
    """The model keeps each of a dictionary's words as one token. A word with no letter is left to the rules."""
    words = Strings.of(sorted(word for word in entries if any(map(str.isalpha, word))))
    if not words:
        return model
    apart = np.zeros(len(words), bool)
    missed = _differences(model, CutText(words, apart, ~apart)).missed
    return _with_listed(model, [word for word, _ in missed], [])


def corrected_by(model: Model, text: CutText, initial: Model) -> Model:
    """`initial` is the model before it learnt from the text."""
    before = _differences(model, text)
    vocabulary = Vocabulary(initial)

    def is_enough(count: int, overruled: str) -> bool:
        """`overruled` is the word as which the model reads it now."""
        frequency = vocabulary.frequencies_of(Strings.of([overruled]))
        return count >= sightings_to_overrule(frequency, vocabulary.frequencies.sum())[0]

    def is_word_with_mark(word: str, first: str) -> bool:
        rest = word.removeprefix(first)
        return rest != word and (rest.lower() in model.conventions.clitics or not any(map(str.isalnum, rest)))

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
    after = _differences(_with_listed(model, words, cuts), text)
    return _with_listed(model, [word for word, count in words.items() if count > after.wrong[word]], cuts)


def _with_listed(model: Model, words: Collection[str], cuts: Collection[str]) -> Model:
    """The later correction stands."""
    old = model.conventions
    words = set(map(normalize, words))
    cuts_by_token = {cut.replace(" ", ""): cut for cut in reversed(list(cuts))}
    words |= {word for word in old.listed_words if word not in cuts_by_token}
    cuts_by_token = {cut.replace(" ", ""): cut for cut in old.listed_cuts} | cuts_by_token
    kept_cuts = sorted(cut for token, cut in cuts_by_token.items() if token not in words)
    return model._replace(conventions=old._replace(listed_words=tuple(sorted(words)), listed_cuts=tuple(kept_cuts)))


def _differences(model: Model, text: CutText) -> _Differences:
    # A last word keeps the stop of an abbreviation from being read as the end of its sentence.
    separators = [" ", "", " |\n"]
    choices = np.where(text.ends_sentence, 2, text.touches.astype(np.int64))
    data = text.tokens.followed_by(separators, choices)
    lengths = text.tokens.ends - text.tokens.starts
    starts = offsets_of(lengths + np.array(list(map(len, separators)))[choices])[:-1]
    gold = dict(zip(starts.tolist(), (starts + lengths).tolist()))
    with ignoring_warnings():
        forms = model.splitter().split(Chunk(data, "<corpus>"), "lines", split_sentences=False).typed().forms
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
