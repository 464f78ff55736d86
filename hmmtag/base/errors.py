"""What hmmtag raises and warns of, and the checks on what a program passes in."""

import math
import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Integral, Real
from typing import TypeVar


class HmmtagError(Exception):
    """Bad data or a bad request. The message reads `FILE:LINE: what is wrong; what to do`."""


class UsageError(HmmtagError, ValueError):
    """Options that are out of range or do not fit together."""


class ArgumentTypeError(HmmtagError, TypeError):
    """A value from Python that is of the wrong type, such as `None` or NaN for a word."""


class TokenError(HmmtagError):
    """A token that a model cannot read. Whoever holds its batch turns `position` into `FILE:LINE`."""

    def __init__(self, message: str, position: int) -> None:
        super().__init__(message)
        self.position = position


class HmmtagWarning(UserWarning):
    """Something was assumed or skipped, and the work went on."""


def warn(message: str) -> None:
    warnings.warn(message, HmmtagWarning, stacklevel=2)


@contextmanager
def ignoring_warnings() -> Iterator[None]:
    """For work that the user did not ask for in itself, such as training on the folds of a corpus."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HmmtagWarning)
        yield


def refuse_given(reason: str, **options: object) -> None:
    """Raise an error on the first of these options that was given. The message names it as a flag."""
    for name, value in options.items():
        if value is not None and value is not False:
            raise UsageError(f"--{name.replace('_', '-')} does not apply {reason}")


def quoted(text: str) -> str:
    """A user's text, short enough and plain enough for a one-line message."""
    return repr(text if len(text) <= 40 else text[:40] + "…")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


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


def require_choice(flag: str, value: object, choices: Sequence[object]) -> None:
    if value is not None and value not in choices:
        raise UsageError(f"--{flag} takes {', '.join(map(str, choices))}, not {value!r}")


def require_count(flag: str, value: "int | Integral | None", least: int, most: float = math.inf) -> None:
    if value is not None and not (isinstance(value, Integral) and least <= int(value) <= most):
        raise UsageError(f"--{flag} takes a whole number {_range(least, most)}, not {value!r}")


def require_range(flag: str, value: "float | Real | None", least: float, most: float) -> None:
    if value is not None and not (isinstance(value, Real) and least <= float(value) <= most):
        raise UsageError(f"--{flag} takes a number {_range(least, most)}, not {value!r}")


def _range(least: float, most: float) -> str:
    return f"from {least:,} up" if most == math.inf else f"from {least:,} to {most:,}"
