"""What the classifiers see of the tokens around a token. Saved models depend on each feature and their order."""

from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Bools, Hashes, Ints
from hmmtag.tokenizing.characters import Characters
from hmmtag.tokenizing.classifier import combined
from hmmtag.tokenizing.gaps import LONGEST_WORD
from hmmtag.tokenizing.lexicon import TokenLexicon

# No feature looks further back than this many tokens.
MOST_BEFORE = 2
_LONG = 5


class RunningText(NamedTuple):
    characters: Characters
    # [token] Its characters; whether the next token follows with no space; whether a paragraph ends with it.
    starts: Ints
    ends: Ints
    touches: Bools
    ends_paragraph: Bools


class Neighbour(NamedTuple):
    """Features of the tokens at one distance from some others. They are zero where a paragraph ends in between."""

    word: Hashes
    prefix: Hashes
    suffix: Hashes
    first_kind: Hashes
    last_kind: Hashes
    length: Hashes
    usage: Hashes
    category: Hashes


def neighbour(text: RunningText, tokens: Ints, distance: int, lexicon: TokenLexicon) -> Neighbour:
    # The text's last token ends a paragraph, so it does no harm to wrap around.
    is_present = np.ones(len(tokens), bool)
    for between in range(min(distance, 0), max(distance, 0)):
        is_present &= ~text.ends_paragraph.take(tokens + between, mode="wrap")
    starts = text.starts.take(tokens + distance, mode="wrap")
    ends = text.ends.take(tokens + distance, mode="wrap")
    characters = text.characters
    word = characters.hashes(starts, np.minimum(ends, starts + LONGEST_WORD))
    features = (
        word,
        characters.hashes(starts, np.minimum(ends, starts + 2)),
        characters.hashes(np.maximum(starts, ends - 2), ends),
        characters.kinds[starts],
        characters.kinds[ends - 1],
        np.minimum(ends - starts, _LONG),
        *lexicon.usages_and_categories(word),
    )
    return Neighbour(*np.array(features, np.uint64) * is_present)


def sentence_end_features(text: RunningText, by_rules: Bools, tokens: Ints, lexicon: TokenLexicon) -> Hashes:
    """[token, feature]. Only one token after the end is looked at, so that a stream need not wait for more."""
    earlier, previous, own, following = (neighbour(text, tokens, distance, lexicon) for distance in (-2, -1, 0, 1))
    mark = combined(own.last_kind, text.touches[tokens], by_rules[tokens])
    context = combined(mark, following.first_kind)
    previous_shape = combined(previous.first_kind, previous.last_kind, previous.length)
    columns = [
        by_rules[tokens].astype(np.uint64),
        mark,
        context,
        own.word,
        own.suffix,
        following.word,
        following.first_kind,
        combined(following.first_kind, following.category),
        combined(own.word, following.word),
        combined(own.word, following.first_kind),
        combined(own.word, previous.word),
        combined(own.category, following.category),
        combined(context, following.word),
        combined(context, following.prefix),
        combined(context, following.suffix),
        combined(context, following.last_kind, following.length, following.usage),
        combined(context, own.first_kind, own.length, own.usage),
        combined(context, previous.category, own.category),
        combined(mark, previous.word),
        combined(mark, previous.suffix),
        combined(mark, previous.category),
        combined(mark, previous_shape, previous.usage),
        combined(mark, earlier.word),
        combined(mark, previous_shape, earlier.last_kind),
    ]
    return np.stack(columns, axis=1)


def multiword_use_features(text: RunningText, tokens: Ints, lexicon: TokenLexicon) -> Hashes:
    """[token, feature]."""
    earlier, previous, own, following = (neighbour(text, tokens, distance, lexicon) for distance in (-2, -1, 0, 1))
    columns = [
        own.first_kind,
        previous.word,
        previous.suffix,
        previous.category,
        earlier.word,
        following.word,
        following.category,
        combined(earlier.category, previous.category),
        combined(earlier.word, previous.category),
        combined(previous.category, following.category),
    ]
    return combined(np.stack(columns, axis=1), own.word[:, None])
