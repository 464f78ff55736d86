"""Where an E-step runs: on this machine's threads, or on a Dask cluster."""

import logging
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, Protocol

import numpy as np

from hmmtag import __version__
from hmmtag.base.arrays import Floats
from hmmtag.base.errors import HmmtagError
from hmmtag.base.parallel import ordered_map

# How long the scheduler may take to answer, and the cluster may be without workers.
ANSWER_SECONDS = 10.0
NO_WORKER_SECONDS = 30.0
# How often the cluster is checked during a wait.
CHECK_SECONDS = 1.0
# A group of shards is one task. Each sends back a table of counts, so there are few of them.
GROUPS_PER_THREAD = 2
TOTALS_PER_SUM = 4


class ExpectedCounts(NamedTuple):
    """The sentences that the model cannot produce are left out of all but `impossible`, their number."""

    logprob: float
    impossible: int
    # In line with the model's transitions, and with its emissions.
    transitions: Floats
    emissions: Floats


class ShardCounts(NamedTuple):
    # The emission counts of the shard's own words, after the positions at which they belong in the total.
    positions: np.ndarray
    emissions: Floats
    transitions: Floats
    # [sentence]
    logprobs: Floats


class ShardCounter(NamedTuple):
    """An E-step under fixed parameters. For a cluster, it and the shards must pickle."""

    # Many threads call this at once.
    counts_of: Callable[[Any], ShardCounts]
    # Does `total[positions] += emissions`.
    add_at: Callable[[Floats, np.ndarray, Floats], None]
    transition_shape: tuple[int, ...]
    emission_count: int


class Workers(Protocol):
    def total(self, counter: ShardCounter) -> ExpectedCounts:
        """The counts of all the shards."""


class Threads(NamedTuple):
    """Shards are added in order, so the total is the same for any number of jobs. Few wait in memory at once."""

    shards: Sequence[Any]
    jobs: int | None

    def total(self, counter: ShardCounter) -> ExpectedCounts:
        logprob, impossible = 0.0, 0
        transitions = np.zeros(counter.transition_shape, np.float64)
        # Written before it is read, a new page faults once and not twice.
        emissions = np.full(counter.emission_count, 0.0, np.float64)
        for counts in ordered_map(counter.counts_of, self.shards, self.jobs):
            is_possible = counts.logprobs > -np.inf
            logprob += float(counts.logprobs[is_possible].sum())
            impossible += int((~is_possible).sum())
            transitions += counts.transitions
            counter.add_at(emissions, counts.positions, counts.emissions)
        return ExpectedCounts(logprob, impossible, transitions, emissions)


@contextmanager
def open_workers(shards: Sequence[Any], jobs: int | None, address: str | None) -> Iterator[Workers]:
    """`address` is that of a Dask scheduler."""
    if not address:
        yield Threads(shards, jobs)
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

    def total(self, counter: ShardCounter) -> ExpectedCounts:
        with self._failures_explained():
            placed = self._place(counter)
            totals = [self.client.submit(_count, placed, group, pure=False) for group in self.groups]
            while len(totals) > 1:
                firsts = range(0, len(totals), TOTALS_PER_SUM)
                runs = [totals[first : first + TOTALS_PER_SUM] for first in firsts]
                totals = [self.client.submit(_add, *run, pure=False) for run in runs]
            total: ExpectedCounts = self._result_of(totals[0])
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


def _count(counter: ShardCounter, shards: Sequence[Any]) -> ExpectedCounts:
    return Threads(shards, jobs=1).total(counter)


def _add(*totals: ExpectedCounts) -> ExpectedCounts:
    """Field by field."""
    return ExpectedCounts._make(sum(values[1:], start=values[0]) for values in zip(*totals))
