"""The habits of a corpus that the tokenising rules follow."""

from typing import NamedTuple


class Conventions(NamedTuple):
    """The words here are normalised. They are in lower case, but for whole words that always have a capital."""

    splits_hyphens: bool = False
    splits_slashes: bool = False
    # Whether a number keeps its full stop, as German and Hungarian ordinals do.
    has_ordinals: bool = False
    # Prefixes that keep their hyphen even so: the e of e-mail.
    prefixes: tuple[str, ...] = ()
    # What is split off the end of a word (n't) and off its start (l').
    clitics: tuple[str, ...] = ()
    elisions: tuple[str, ...] = ()
    # Words that the general rules would cut up, abbreviations above all.
    whole_words: tuple[str, ...] = ()
    # Words with spaces in them.
    phrases: tuple[str, ...] = ()
    # The user's word, which overrules all else: words that are one token, and tokens with a space at each cut.
    listed_words: tuple[str, ...] = ()
    listed_cuts: tuple[str, ...] = ()
