"""Chunks and named entities as spans, by the rules of the CoNLL shared tasks' conlleval script."""

import re

import numpy as np

from hmmtag.arrays import Ints

# Begin, inside, end and single. BILOU calls the last two "last" and "unit", and BMES calls the second "middle".
_SPAN_TAG = re.compile(r"O|_|[BIESLUM](-.+)?")
# A word with no tag lies outside every span too.
_OUTSIDE = ["O", "_"]
_MAY_CONTINUE = ["I", "M", "E", "L"]
_MAY_BE_CONTINUED = ["B", "I", "M"]


def may_be_span_tags(names: list[str]) -> bool:
    """Whether these tags could be part of a scheme for spans."""
    return all(map(_SPAN_TAG.fullmatch, names))


def are_span_tags(names: list[str]) -> bool:
    return may_be_span_tags(names) and any("-" in name or name == "B" for name in names)


def spans(names: list[str], tags: Ints, bounds: Ints) -> set[tuple[int, int, str]]:
    """The first token, last token and type of each span. An I- tag begins one where it cannot continue one."""
    prefixes = np.array([name[0] for name in names])[tags]
    types = np.array([name[2:] for name in names])[tags]
    # [gap] Whether a span goes on from the token before the gap to the one after.
    continues = np.zeros(len(tags) + 1, bool)
    fits = np.isin(prefixes[:-1], _MAY_BE_CONTINUED) & np.isin(prefixes[1:], _MAY_CONTINUE)
    continues[1:-1] = fits & (types[:-1] == types[1:])
    continues[bounds] = False

    is_inside = ~np.isin(prefixes, _OUTSIDE)
    firsts = np.flatnonzero(is_inside & ~continues[:-1])
    lasts = np.flatnonzero(is_inside & ~continues[1:])
    return set(zip(firsts.tolist(), lasts.tolist(), types[firsts].tolist()))
