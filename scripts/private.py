"""What a published model must not hold, since it could identify someone."""

import re

CONTACT_DETAILS = re.compile(
    r"""
    .@ | @.                                             # an e-mail address, or a piece of one
    | :// | ^www\. | ^mailto: | \w\.(com|org|net|edu|gov|info|biz|html?|asp|php|[a-z]{2}(?=/)|uk|ca|au|de|nz|us)\b
    | \w\?\w+[=&]                                       # the query of an address, which may hold a user's name
    | \d[-./ )]{0,2}\d{4}\b(?<!/\d{4}) | \d{3}[-. ]\d{3}  # a phone number or extension
    """,
    re.VERBOSE | re.IGNORECASE,
)
# The parts of an address that say what kind of thing it is, and not whose.
_COMMON_PARTS = {"http", "https", "www", "mailto", "com", "org", "net", "edu", "gov", "htm", "html"}


def masked(word: str) -> str:
    """Contact details keep only their shape, as in `xxx@xxxxx.com` and `000-0000`."""
    return re.sub(r"[^\W\d_]+", _masked_letters, re.sub(r"\d", "0", word))


def _masked_letters(letters: re.Match[str]) -> str:
    if letters[0].lower() in _COMMON_PARTS:
        return letters[0]
    return "".join("X" if letter.isupper() else "x" for letter in letters[0])
