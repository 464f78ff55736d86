"""Going through a model's whole vocabulary for what tagging must know of it. A saved model holds the result."""

import numpy as np

from hmmtag.base._constants import LOWER, UPPER
from hmmtag.base.arrays import Bools, Ints
from hmmtag.hmm.context import keys_of
from hmmtag.hmm.guesser import profiles_of
from hmmtag.hmm.spelling import PLACEHOLDERS, Spellings, describe
from hmmtag.hmm.tables import Hmm
from hmmtag.hmm.vocabulary import GuessableTags, SpellingRules, WordSummary, has_dotless_i
from hmmtag.text._hashing import hash_states
from hmmtag.text.normalize import characters_beyond_ascii
from hmmtag.text.strings import Index
from hmmtag.text.tags import category_of

RARE_FIRST_WORD = 3
# A tag whose words have letters less often than this is one of punctuation.
LEAST_SHARE_WITH_LETTERS = 0.01
# A mention is a name and a hashtag is read without its sign, unless a corpus has so many that it teaches their tags.
LEAST_MENTIONS_AND_HASHTAGS = 200
_NAME_TAGS = ("PROPN", "NNP", "NP")
_INTERJECTION_TAGS = ("INTJ", "UH")


def summary_of(model: Hmm) -> WordSummary:
    spellings = describe(model.words, clusters=model.clusters)
    guesser = model.guesser
    return WordSummary(
        rules=_spelling_rules(model, spellings),
        characters=characters_beyond_ascii(model.words),
        states=_states(model, spellings).astype(np.int32),
        guessable=_guessable_tags(model, spellings.has_letters) if guesser and guesser.version >= 3 else None,
        profiles=guesser and profiles_of(spellings, model.counts.emissions.over(0, 1)),
    )


def _states(model: Hmm, spellings: Spellings) -> Ints:
    rows, tags = model.lexicon.axes
    context = model.counts.context
    if not context:
        return tags
    row_keys = np.append(keys_of(Index(context.keys), spellings.keys), context.placeholder_keys)
    found = Index(hash_states(*context.states.axes)).find(hash_states(tags, row_keys[rows]))
    # The state is the bare tag where training never saw it with the word's key.
    return np.where(found >= 0, len(model.tags) + 1 + found, tags)


def _spelling_rules(model: Hmm, spellings: Spellings) -> SpellingRules:
    """Most need a guesser, for a respelled word may well be unknown."""
    straight, opening, closing = (len(model.words.equals(quote)) > 0 for quote in ('"', "``", "''"))
    rules = SpellingRules(has_directed_quotes=opening and closing and not straight)
    if not model.guesser:
        return rules
    cases = np.bincount(spellings.cases, minlength=LOWER + 1)
    has_case = bool(cases[LOWER] > cases[UPPER])
    has_dictionary = model.origin.has_dictionary
    rare_first_word = RARE_FIRST_WORD if has_case and not has_dictionary else 0
    rules = rules._replace(lowers_capitals=has_case, rare_first_word=rare_first_word)
    # An older model keeps the tags that it gave.
    if model.guesser.version == 1:
        return rules
    rules = rules._replace(
        skips_to_first_word=True,
        lowers_titles=has_case,
        keeps_known_spellings=has_dictionary,
        has_dotless_i=has_dotless_i(model.words),
        replaces_emoji=True,
    )
    if model.guesser.version == 2:
        return rules
    return rules._replace(drops_new_marks=True, lowers_uncommon_first_words=rare_first_word > 0)


def _guessable_tags(model: Hmm, has_letters: Bools) -> GuessableTags:
    rows, tags = model.lexicon.axes
    with_letters = model.lexicon.values * np.append(has_letters, np.zeros(len(PLACEHOLDERS), bool))[rows]
    masses = np.bincount(tags, with_letters, len(model.tags))
    of_letters = masses >= LEAST_SHARE_WITH_LETTERS * model.tag_masses
    of_letters |= not masses[of_letters].any()
    categories = list(map(category_of, model.tags))
    of_names = np.isin(categories, _NAME_TAGS)
    if not of_names.any():
        return GuessableTags(of_letters, of_letters, of_letters, drops_hash_signs=False)
    # Before a comma or hyphen, a new name looks like an interjection, and is far commoner.
    of_capitalised = of_names | of_letters & ~np.isin(categories, _INTERJECTION_TAGS)
    initials = np.frombuffer(model.words.data, np.uint8)[model.words.starts[has_letters]]
    knows_posts = int(np.isin(initials, list(b"@#")).sum()) >= LEAST_MENTIONS_AND_HASHTAGS
    return GuessableTags(of_letters, of_capitalised, of_letters if knows_posts else of_names, not knows_posts)
