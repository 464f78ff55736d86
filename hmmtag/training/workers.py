"""Where an E-step runs: on this machine's threads, or on a Dask cluster."""

import logging
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Protocol, TypeVar

from hmmtag import __version__
from hmmtag.base.errors import HmmtagError

# How long the scheduler may take to answer, and the cluster may be without workers.
ANSWER_SECONDS = 10.0
NO_WORKER_SECONDS = 30.0
# How often the cluster is checked during a wait.
CHECK_SECONDS = 1.0
# A group of shards is one task. Each sends back a table of counts, so there are few of them.
GROUPS_PER_THREAD = 2
TOTALS_PER_SUM = 4


Totals = TypeVar("Totals", bound=tuple[Any, ...])


class Workers(Protocol):
    def __call__(self, count: Callable[[Sequence[Any], int | None], Totals]) -> Totals:
        """The numbers and arrays that `count(shards, jobs)` gives, each summed over all the shards.

        For a cluster, `count` and the shards must pickle.
        """


@contextmanager
def open_workers(shards: Sequence[Any], jobs: int | None, address: str | None) -> Iterator[Workers]:
    """`address` is that of a Dask scheduler."""
    if not address:
        yield lambda count: count(shards, jobs)
        return
    try:
        from distributed import Client
    except ImportError:
        raise HmmtagError("--scheduler needs Dask; install hmmtag with its `dask` extra") from None
    try:
        client = Client(address, timeout=ANSWER_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError):
        raise HmmtagError(f"{address}: no Dask scheduler answers here; start one with `dask scheduler`") from None
    log = logging.getLogger("distributed.client")
    log.addFilter(_is_news)
    try:
        yield Cluster(client, address, shards)
    finally:
        with suppress(Exception):  # the scheduler may be gone
            client.close(timeout=ANSWER_SECONDS)
        log.removeFilter(_is_news)


def _is_news(record: logging.LogRecord) -> bool:
    """A lost scheduler gets an error of our own."""
    return not record.getMessage().startswith("Failed to reconnect")


class Cluster:
    """The workers keep the shards; only parameters and counts travel."""

    def __init__(self, client: Any, address: str, shards: Sequence[Any]) -> None:
        self.client = client
        self.address = address
        self.checked_workers: set[str] = set()
        with self._failures_explained():
            self._check_version("the scheduler", client.run_on_scheduler(_version_reporter()))
            group_count = min(GROUPS_PER_THREAD * self._wait_for_workers(), len(shards))
            self.groups = [self._place(shards[number::group_count]) for number in range(group_count)]

    def __call__(self, count: Callable[[Sequence[Any], int | None], Totals]) -> Totals:
        with self._failures_explained():
            placed = self._place(count)
            totals = [self.client.submit(_count, placed, group, pure=False) for group in self.groups]
            while len(totals) > 1:
                runs = [totals[first : first + TOTALS_PER_SUM] for first in range(0, len(totals), TOTALS_PER_SUM)]
                totals = [self.client.submit(_add, *run, pure=False) for run in runs]
            total: Totals = self._result_of(totals[0])
        return total

    def _place(self, value: object) -> Any:
        """Unlike scattered data, a task's result is made again when the worker that held it dies."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # The function keeps Dask from searching the value for tasks.
            return self.client.submit(lambda: value, pure=False)

    def _result_of(self, future: Any) -> Any:
        """Dask itself would wait for ever for a worker that can do the task."""
        from distributed import TimeoutError, wait

        while not future.done():
            try:
                with self.client.as_current():
                    wait(future, timeout=CHECK_SECONDS)
            except TimeoutError:
                self._wait_for_workers()
        return future.result()

    def _wait_for_workers(self) -> int:
        """The number of their threads. Workers that are new are checked."""
        deadline = time.monotonic() + NO_WORKER_SECONDS
        while not (threads := self.client.nthreads(callback_timeout=ANSWER_SECONDS)):
            if time.monotonic() > deadline:
                advice = f"start some with `dask worker {self.address}`"
                raise HmmtagError(f"{self.address}: the cluster has no workers; {advice}")
            time.sleep(CHECK_SECONDS / 10)
        if new_workers := sorted(set(threads) - self.checked_workers):
            versions = self.client.run(_version_reporter(), workers=new_workers, on_error="ignore")
            for worker, version in versions.items():
                self._check_version(f"the worker {worker}", version)
            self.checked_workers.update(versions)
        return sum(threads.values())

    def _check_version(self, machine: str, version: str | None) -> None:
        if version != __version__:
            problem = f"{machine} has hmmtag {version}" if version else f"{machine} cannot import hmmtag"
            raise HmmtagError(f"{self.address}: {problem}; install hmmtag {__version__} on every machine")

    @contextmanager
    def _failures_explained(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except HmmtagError:
            raise
        except KilledWorker:
            advice = "give them more memory and use --resume"
            raise HmmtagError(f"{self.address}: the cluster's workers keep dying; {advice}") from None
        except Exception as error:  # whatever a worker or the connection raised
            if self._scheduler_answers():
                reason = " ".join(str(error).split())[:100]
                problem = f"a worker failed ({type(error).__name__}: {reason}); see its log"
            else:
                problem = "the scheduler has stopped answering; start it again"
            raise HmmtagError(f"{self.address}: {problem}, and use --resume") from None

    def _scheduler_answers(self) -> bool:
        with suppress(Exception):
            self.client.nthreads(callback_timeout=ANSWER_SECONDS)
            return True
        return False


def _version_reporter() -> Any:
    """A nested function is pickled whole, so it runs even where hmmtag is missing."""

    def version() -> str | None:
        try:
            import hmmtag
        except ImportError:
            return None
        return getattr(hmmtag, "__version__", None)

    return version


def _count(count: Callable[[Sequence[Any], int], Totals], shards: Sequence[Any]) -> Totals:
    return count(shards, 1)


def _add(*totals: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(map(sum, zip(*totals)))
