"""Checks on what a program passes in, where a table's missing cell may turn up as `None` or NaN."""

import os
import sys
from collections.abc import Iterable, Iterator
from numbers import Integral, Real
from typing import TypeVar

from hmmtag.errors import ArgumentTypeError, UsageError

Item = TypeVar("Item")


def is_missing(value: object) -> bool:
    """Whether this is `None`, NaN, or one of pandas' own marks for a missing value."""
    if value is None or (isinstance(value, Real) and value != value):
        return True
    pandas = sys.modules.get("pandas")
    return pandas is not None and (value is pandas.NA or value is pandas.NaT)


def wrong_type(expectation: str, value: object) -> ArgumentTypeError:
    """`expectation` reads like "a word is a string"."""
    return ArgumentTypeError(f"{expectation}, not {value if is_missing(value) else type(value).__name__}")


def iterate(values: Iterable[Item], expectation: str) -> Iterator[Item]:
    """`iter`, but a string does not pass for a list of its letters."""
    if isinstance(values, str | bytes):
        raise wrong_type(expectation, values)
    try:
        return iter(values)
    except TypeError:
        raise wrong_type(expectation, values) from None


def path_of(path: "str | os.PathLike[str]", name: str) -> str:
    if not isinstance(path, str | bytes | os.PathLike):
        raise wrong_type(f"{name} is the name of a file", path)
    return os.fsdecode(path)


def require_whole_number(value: object, name: str, least: int) -> None:
    if not isinstance(value, Integral):
        raise wrong_type(f"{name} is a whole number", value)
    if int(value) < least:
        raise UsageError(f"{name} must be at least {least}, not {value}")
