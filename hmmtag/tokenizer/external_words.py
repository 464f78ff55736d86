"""Cutting text with the help of an external lexicon."""

import numpy as np

from hmmtag.text.strings import Strings
from hmmtag.tokenizer._characters import Trait
from hmmtag.tokenizer.characters import Characters

# No listed word is sought that has more characters than this.
LONGEST_LISTED = 40


def beginnings_of(words: Strings) -> Strings:
    """Each word up to each of its spaces, and up to each of its letters in a script without spaces."""
    data = np.frombuffer(words.data, np.uint8)
    # Those scripts take three bytes or more for a letter.
    suspects = np.flatnonzero((data == ord(" ")) | (data >= 0xE0))
    words = words.take(np.searchsorted(suspects, words.starts) < np.searchsorted(suspects, words.ends))
    spelt = Characters.of(words)
    is_spaceless = spelt.have(Trait.SPACELESS)
    ends = np.flatnonzero((spelt.codes == ord(" ")) | is_spaceless | np.roll(is_spaceless, 1))
    starts = spelt.starts[np.searchsorted(spelt.ends, ends)]
    is_sought = (starts < ends) & (ends - starts <= LONGEST_LISTED)
    return spelt.spans(starts[is_sought], ends[is_sought])
