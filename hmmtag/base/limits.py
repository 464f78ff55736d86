"""Sizes beyond which hmmtag refuses rather than run out of memory. docs/reference/formats.md lists them."""

from hmmtag.base._constants import MOST_TAGS
from hmmtag.base.errors import HmmtagError

MEGABYTE = 1 << 20

LINE_BYTES = 8 * MEGABYTE
SENTENCE_BYTES = 32 * MEGABYTE
MODEL_BYTES = 1024 * MEGABYTE
HANDWRITTEN_BYTES = 128 * MEGABYTE
TAGS = int(MOST_TAGS)
TRELLIS_CELLS = 100_000_000
# Training from untagged text holds a number for each tag trigram, and for each word with each tag.
TRIGRAM_TAGS = 200
SAMPLING_TAGS = 500
EMISSION_CELLS = 200_000_000
# With --emission-k the model itself holds each word with each tag.
SMOOTHED_EMISSIONS = 20_000_000


def check_trellis(cells: int, place: str) -> None:
    """`place` names the longest sentence, or the text that holds it."""
    if cells > TRELLIS_CELLS:
        raise HmmtagError(f"{place}: {trellis_problem(cells)}")


def trellis_problem(cells: int) -> str:
    problem = f"a sentence needs {cells:,} trellis cells, over the limit of {TRELLIS_CELLS:,}"
    return f"{problem}; break long sentences up, or use fewer tags"
