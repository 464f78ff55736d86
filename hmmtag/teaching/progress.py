"""Showing how far the long steps of teaching have come."""

import sys
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

from tqdm import tqdm

Step = TypeVar("Step")
SECONDS_BETWEEN_LOG_LINES = 60


class Progress(NamedTuple):
    is_quiet: bool = False

    def __call__(self, steps: Sequence[Step], title: str) -> Iterable[Step]:
        """The steps, with a bar that tells the time left. These take hours, so a log gets it too, now and then."""
        interval = 0.1 if sys.stderr.isatty() else SECONDS_BETWEEN_LOG_LINES
        shape = "{desc}: {percentage:3.0f}% {bar} {elapsed} gone, {remaining} left"
        return tqdm(steps, title, disable=self.is_quiet, mininterval=interval, miniters=1, bar_format=shape)
