"""Running work on threads, with results in order. The kernels release the GIL."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import chain, islice
from typing import Any, TypeVar

from hmmtag.base.errors import UsageError

Item = TypeVar("Item")
Result = TypeVar("Result")

# Each job holds a batch in memory, and Python's share of the work leaves little to gain beyond this.
MOST_DEFAULT_JOBS = 8


def job_count(jobs: int | None) -> int:
    if jobs is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return min(cores or 1, MOST_DEFAULT_JOBS)
    if not jobs >= 1:  # NaN too
        raise UsageError(f"jobs must be at least 1, not {jobs}")
    return jobs


def _renew_property_locks() -> None:
    """Before Python 3.12 a cached property is made under a lock, and a fork copies the lock but not its owner."""
    modules = [module for name, module in sys.modules.items() if name.startswith("hmmtag.")]
    classes = [value for module in modules for value in vars(module).values() if isinstance(value, type)]
    for attribute in chain.from_iterable(vars(each).values() for each in classes):
        if isinstance(attribute, cached_property):
            vars(attribute)["lock"] = threading.RLock()


if sys.version_info < (3, 12) and hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_property_locks)


def meanwhile(works: Iterable[Callable[[], object]], items: Iterable[Item], jobs: int | None) -> Iterator[Item]:
    """The same items. While the first is read, threads get ahead with work that would be done anyway."""

    def attempt(work: Callable[[], object]) -> None:
        # Its error is raised when the work is needed.
        with suppress(Exception):
            work()

    source = iter(items)
    if job_count(jobs) > 1:
        # Not an executor, whose import would slow the start of every command.
        threads = [threading.Thread(target=attempt, args=[work], daemon=True) for work in works]
        for thread in threads:
            thread.start()
        for first in islice(source, 1):
            for thread in threads:
                thread.join()
            yield first
    yield from source


def ordered_map(
    work: Callable[[Item], Result],
    items: Iterable[Item],
    jobs: int | None,
    is_small: Callable[[Item], bool] = lambda item: False,
) -> Iterator[Result]:
    """Like `map`. A result is yielded as soon as it is ready, even while `items` waits on a pipe.

    Threads that share small items only fight over the GIL. So until one is not small, the caller's thread works alone.
    """
    jobs = job_count(jobs)
    if isinstance(items, list | range):
        jobs = min(jobs, len(items))
    if jobs <= 1:
        yield from map(work, items)
        return

    source = iter(items)
    for item in source:
        if not is_small(item):
            source = chain([item], source)
            break
        yield work(item)
    else:
        return
    from queue import SimpleQueue

    reading = threading.Lock()
    room = threading.Semaphore(2 * jobs)
    stopped = threading.Event()
    # One mailbox an item, queued in the order of the items. It receives (result, exception).
    mailboxes: SimpleQueue[SimpleQueue[tuple[Any, BaseException | None]]] = SimpleQueue()

    def serve() -> None:
        while room.acquire() and not stopped.is_set():
            mailbox: SimpleQueue[tuple[Any, BaseException | None]] = SimpleQueue()
            try:
                with reading:
                    mailboxes.put(mailbox)
                    item = next(source)
                mailbox.put((work(item), None))
                del item
            except StopIteration:
                # A new one has no traceback, through which this frame would keep `work` alive until a collection.
                mailbox.put((None, StopIteration()))
                return
            except BaseException as error:
                mailbox.put((None, error))
                return

    # Daemons, since one may be blocked on a read when the caller stops.
    for _ in range(jobs):
        threading.Thread(target=serve, daemon=True).start()
    try:
        while True:
            result, error = mailboxes.get().get()
            if isinstance(error, StopIteration):
                return
            if error is not None:
                raise error
            room.release()
            yield result
    finally:
        stopped.set()
        room.release(jobs)


def map_in_pool(work: Callable[[Item], Result], items: Iterable[Item], jobs: int) -> Iterator[Result]:
    """Like `ordered_map`, but only the caller's thread reads `items`, as a database's cursor may demand.

    `Executor.map` would read them all before it gave the first result.
    """
    if jobs == 1:
        yield from map(work, items)
        return

    from concurrent.futures import Future, ThreadPoolExecutor

    pending: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(jobs) as threads:
        try:
            for item in items:
                pending.append(threads.submit(work, item))
                if len(pending) > jobs:
                    yield pending[0].result()
                    pending.popleft()
        except Exception:
            # The items before the one that failed still get their results.
            yield from (future.result() for future in pending)
            raise
        yield from (future.result() for future in pending)
