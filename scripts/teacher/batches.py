"""Sentences grouped by length, so that the network spends little on padding."""

import random
from collections.abc import Sequence


def by_length(lengths: Sequence[int], size: int, shuffler: random.Random | None = None) -> list[list[int]]:
    """Batches of indices, each at most `size` pieces once padded, unless a sentence alone is longer."""
    order = list(range(len(lengths)))
    if shuffler:
        shuffler.shuffle(order)
    order.sort(key=lengths.__getitem__)
    batches: list[list[int]] = []
    for index in order:
        if not batches or (len(batches[-1]) + 1) * lengths[index] > size:
            batches.append([])
        batches[-1].append(index)
    if shuffler:
        shuffler.shuffle(batches)
    return batches
