"""Tokens that are numbers: `0.5`, or `1.2,-3e-2` for a vector."""

import numpy as np

from hmmtag.base.arrays import Floats
from hmmtag.base.errors import TokenError, counted, quoted
from hmmtag.text.strings import Strings, normalize_all

LARGEST_VALUE = 1e30


def parse_points(tokens: Strings, dimensions: int | None = None) -> Floats:
    """[token, dimension]. Without `dimensions`, the first token says how many there are."""
    texts = normalize_all(tokens).tolist()
    dimensions = dimensions or texts[0].count(",") + 1
    numbers = parse_numbers(",".join(texts).split(","))
    # A token's own numbers are read only once one of them is known to be at fault.
    for position, text in enumerate(texts):
        if numbers is None and parse_numbers(text.split(",")) is None:
            advice = "write tokens such as 0.5 or 1.2,-3e-2 (words need a model with --vectors)"
            raise TokenError(f"{not_a_number(text)}; {advice}", position)
        if text.count(",") + 1 != dimensions:
            problem = f"{quoted(text)} has {counted(text.count(',') + 1, 'dimension')}, not {dimensions}"
            advice = "join a vector's numbers with commas, and write decimals with a point"
            raise TokenError(f"{problem}; {advice}", position)
    return np.zeros((0, dimensions)) if numbers is None else numbers.reshape(len(texts), dimensions)


def parse_numbers(texts: list[str]) -> Floats | None:
    """`None` unless every one is a finite number of a sensible size."""
    try:
        numbers = np.fromiter(map(float, texts), np.float64, len(texts))
    except ValueError:
        return None
    # Python alone takes 1_0 for ten.
    is_valid = (np.abs(numbers) <= LARGEST_VALUE).all() and "_" not in "".join(texts)
    return numbers if is_valid else None


def not_a_number(text: str) -> str:
    return f"{quoted(text)} is not a finite number between -{LARGEST_VALUE:g} and {LARGEST_VALUE:g}"
