"""What a published model must not hold, since it could identify someone."""

import re

CONTACT_DETAILS = re.compile(
    r"""
    .@ | @.                                             # an e-mail address, or a piece of one
    | :// | ^www\. | ^mailto: | \w\.(com|org|net|edu|gov|info|biz|html?|asp|php|[a-z]{2}(?=/)|uk|ca|au|de|nz|us)\b
    | \d[-./ )]{0,2}\d{4}\b(?<!/\d{4}) | \d{3}[-. ]\d{3}  # a phone number or extension
    """,
    re.VERBOSE | re.IGNORECASE,
)
