"""What hmmtag raises and warns of."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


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
