"""Where an E-step runs: on this machine's threads, or on a Dask cluster."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

from hmmtag.base.parallel import ordered_map

Total = TypeVar("Total", bound=NamedTuple)


class ShardCounter(Protocol[Total]):
    """An E-step under fixed parameters. For a cluster, it and the shards must pickle.

    `Total` is a NamedTuple of arrays and numbers, and two totals add up field by field.
    """

    def zeros(self) -> Total:
        """The total of no shards."""

    def count(self, shard: Any) -> Any:
        """One shard's counts, in whatever compact form `add` takes. Many threads call this at once."""

    def add(self, total: Total, counts: Any) -> Total:
        """May change the arrays of `total` in place."""


class Workers(Protocol):
    def total(self, counter: ShardCounter[Total]) -> Total:
        """The counts of all the shards."""


class Threads(NamedTuple):
    """Shards are added in order, so the total is the same for any number of jobs. Few wait in memory at once."""

    shards: Sequence[Any]
    jobs: int | None

    def total(self, counter: ShardCounter[Total]) -> Total:
        total = counter.zeros()
        for counts in ordered_map(counter.count, self.shards, self.jobs):
            total = counter.add(total, counts)
        return total
