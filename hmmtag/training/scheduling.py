"""Choosing where an E-step runs: on threads, or on a cluster."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from hmmtag.training.workers import Threads, Workers


@contextmanager
def open_workers(shards: Sequence[Any], jobs: int | None, scheduler: str | None) -> Iterator[Workers]:
    if not scheduler:
        yield Threads(shards, jobs)
        return
    from hmmtag.training.dask_workers import open_cluster

    with open_cluster(scheduler, shards) as cluster:
        yield cluster
