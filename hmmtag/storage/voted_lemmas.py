"""The lemmas of a model file of format 2."""

from itertools import islice

import numpy as np

from hmmtag.lemmas.rules import Rewrite, lower_case
from hmmtag.lemmas.voted import VotedLemmas
from hmmtag.storage.checks import CheckedArrays, require, typed
from hmmtag.storage.packing import Header

_CASE_COUNT = 3


def unpack(header: Header, arrays: CheckedArrays) -> VotedLemmas:
    categories = list(typed(header["categories"], tuple[str, ...], "lemmas.categories"))

    def strings(name: str, least: int = 1) -> list[str]:
        return arrays.strings(f"lemmas.{name}", f"lemmas.{name}.lengths", least).tolist()

    def integers(name: str, limit: int = np.iinfo(np.int32).max) -> list[int]:
        return arrays.integers(f"lemmas.{name}", limit).tolist()

    def keys(name: str, least: int = 1) -> list[tuple[str, int]]:
        return list(zip(strings(name, least), integers(f"{name}.categories", len(categories) + 1), strict=True))

    parts = strings("rewrites", least=0)
    rewrites = [Rewrite(*parts[start : start + 4]) for start in range(0, len(parts), 4)]
    voted = [rewrites[number] for number in integers("vote_rewrites", len(rewrites))]
    all_votes = iter(list(zip(voted, integers("vote_counts"), strict=True)))
    suffixes = zip(keys("suffixes", least=0), integers("suffix_votes"), strict=True)
    votes = {suffix: list(islice(all_votes, count)) for suffix, count in suffixes}
    require(next(all_votes, None) is None, "lemmas.suffix_votes")

    known = {}
    for lemma, category in keys("known"):
        known[lower_case(lemma), category] = known[lower_case(lemma), len(categories)] = lemma
    exceptions = dict(zip(keys("exceptions"), strings("exception_lemmas"), strict=True))
    cases = np.reshape(integers("cases", _CASE_COUNT), (len(categories) + 1, _CASE_COUNT)).tolist()
    own_arrays = {name: array for name, array in arrays.arrays.items() if name.startswith("lemmas.")}
    return VotedLemmas(categories, votes, known, exceptions, cases, packed=(header, own_arrays))
