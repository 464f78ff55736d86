"""Chunks and named entities as spans, by the rules of the CoNLL shared tasks' conlleval script."""

import re

import numpy as np

from hmmtag.arrays import Ints


def are_span_tags(names: list[str]) -> bool:
    return all(re.fullmatch(r"O|[BIES](-.+)?", name) for name in names) and any(
        "-" in name or name == "B" for name in names
    )


def spans(names: list[str], tags: Ints, bounds: Ints) -> set[tuple[int, int, str]]:
    """The first token, last token and type of each span. An I- tag begins one where it cannot continue one."""
    kinds = [name[2:] for name in names]
    prefixes = np.array([name[0] for name in names])[tags]
    types = np.array([kinds.index(kind) for kind in kinds])[tags]
    is_inside = prefixes != "O"
    continues = np.zeros(len(tags) + 1, bool)
    continues[1:-1] = np.isin(prefixes[1:], ["I", "E"]) & np.isin(prefixes[:-1], ["B", "I"]) & (types[1:] == types[:-1])
    continues[bounds] = False
    firsts, lasts = np.flatnonzero(is_inside & ~continues[:-1]), np.flatnonzero(is_inside & ~continues[1:])
    return {
        (first, last, kinds[kind]) for first, last, kind in zip(firsts.tolist(), lasts.tolist(), types[firsts].tolist())
    }
