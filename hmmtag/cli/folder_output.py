"""Writing many files into a folder, so that all of them appear or none does."""

import os
import shutil
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from glob import escape, glob
from typing import BinaryIO

from hmmtag.base.errors import HmmtagError
from hmmtag.base.files import draft_beside, unwritable

# Where folders cannot be locked, drafts that have not changed for so long are taken to be a dead run's.
_STALE_SECONDS = 24 * 3600
# A run locks its drafts at once, but not in the very instant that it makes their folder.
_GRACE_SECONDS = 2


@contextmanager
def replacing_files(folder: str) -> Iterator[Callable[[str], BinaryIO]]:
    """A function that opens a file by its path inside `folder`. All appear once the block ends without an error."""
    # The drafts wait in the nearest folder that exists, so that a failure leaves no new folder behind.
    nearest = os.path.realpath(folder)
    while not os.path.exists(nearest):
        nearest = os.path.dirname(nearest)
    for place in nearest, os.path.dirname(nearest):
        _remove_dead_drafts(place)
    drafts = draft_beside(os.path.join(nearest, ""))
    targets: list[str] = []

    def create(name: str) -> BinaryIO:
        targets.append(os.path.join(folder, name))
        if os.path.isdir(targets[-1]):
            raise HmmtagError(f"{targets[-1]}: a folder has this name; move it, or choose another -o")
        return open(os.path.join(drafts, str(len(targets))), "xb")

    try:
        os.mkdir(drafts)
        with _locked(drafts):
            yield create
            with _uninterrupted():
                for subfolder in sorted(set(map(os.path.dirname, targets))):
                    os.makedirs(subfolder, exist_ok=True)
                for number, target in enumerate(targets, 1):
                    shutil.move(os.path.join(drafts, str(number)), target)
    except OSError as error:
        raise unwritable(folder, error) from None
    finally:
        shutil.rmtree(drafts, ignore_errors=True)


@contextmanager
def _locked(folder: str) -> Iterator[bool]:
    """Whether the lock was got. The system lets it go however the process ends."""
    with ExitStack() as stack:
        is_locked = False
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                descriptor = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                is_locked = True
        yield is_locked


def _remove_dead_drafts(place: str) -> None:
    for drafts in glob(os.path.join(escape(place), f".hmmtag-{'[0-9a-f]' * 12}.tmp", "")):
        with suppress(OSError), _locked(drafts) as is_unused:
            age = time.time() - os.stat(drafts).st_mtime
            is_begun = age > _GRACE_SECONDS or os.listdir(drafts)
            if (is_unused and is_begun) or (sys.platform == "win32" and age > _STALE_SECONDS):
                shutil.rmtree(drafts)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C, or a request to stop, takes effect only after the block."""
    is_main = threading.current_thread() is threading.main_thread()
    received: list[int] = []
    numbers = [signal.SIGINT, signal.SIGTERM] if is_main else []
    handlers = {number: signal.signal(number, lambda number, _: received.append(number)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if received:
        print("stopped, but only after every result was in place", file=sys.stderr)
        signal.raise_signal(received[0])
