"""Running work on threads, with results in order. The kernels release the GIL."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from queue import SimpleQueue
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


def in_background(work: Callable[[], object], jobs: int | None) -> None:
    """Get ahead with work that would be done anyway when it is needed, and would raise its error then."""

    def attempt() -> None:
        with suppress(Exception):
            work()

    if job_count(jobs) > 1:
        threading.Thread(target=attempt, daemon=True).start()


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


def map_ahead(work: Callable[[Item], Result], items: Iterable[Item], jobs: int | None) -> Iterator[Result]:
    """Like `ordered_map`, but only the caller's thread reads `items`, as a database's cursor may demand."""
    if isinstance(items, list) and len(items) <= 1:
        jobs = 1
    jobs = job_count(jobs)
    if jobs == 1:
        yield from map(work, items)
        return

    from concurrent.futures import Future, ThreadPoolExecutor

    source = iter(items)
    pending: deque[Future[Result]] = deque()
    reading_error = None
    with ThreadPoolExecutor(jobs) as threads:
        while True:
            try:
                item = next(source)
            except StopIteration:
                break
            except Exception as error:
                # The items before it still get their results.
                reading_error = error
                break
            pending.append(threads.submit(work, item))
            if len(pending) > jobs:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    if reading_error:
        raise reading_error


def made_ahead(items: Iterable[Item], count: int) -> Iterator[Item]:
    """The same items, made `count` at a time. Those before an error still come before it."""
    waiting: list[Item] = []
    try:
        for item in items:
            waiting.append(item)
            if len(waiting) == count:
                yield from waiting
                waiting = []
    except Exception:
        yield from waiting
        raise
    yield from waiting


def run_all(work: Callable[[Item], object], items: Sequence[Item], jobs: int | None) -> None:
    """The calling thread is one of the jobs, which spares a thread's fresh memory. Raises the earliest item's error."""
    if len(items) == 1:
        work(items[0])
        return
    errors: dict[int, BaseException] = {}
    waiting = deque(range(len(items)))

    def serve() -> None:
        while not errors:
            try:
                number = waiting.popleft()
            except IndexError:
                return
            try:
                work(items[number])
            except BaseException as error:
                errors[number] = error

    helpers = [threading.Thread(target=serve, daemon=True) for _ in range(min(job_count(jobs), len(items)) - 1)]
    try:
        for helper in helpers:
            helper.start()
        serve()
    finally:
        waiting.clear()
    for helper in helpers:
        helper.join()
    if errors:
        raise errors[min(errors)]
