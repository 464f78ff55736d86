"""A model's lemmas, to a file's arrays and back."""

import numpy as np

from hmmtag.base import limits
from hmmtag.base.arrays import Ints, Singles
from hmmtag.lemmas.rules import CASE_COUNT, SHAPE_COUNT, LemmaEntries, LemmaRules, Ranking, Rewrite
from hmmtag.lemmas.voted import VotedLemmas
from hmmtag.storage import voted_lemmas
from hmmtag.storage.checks import CheckedArrays, require, typed
from hmmtag.storage.packing import Arrays, Header, narrowed, packed_sparse, packed_strings

_MOST_COUNT = 1 << 40


def pack(rules: LemmaRules | VotedLemmas) -> tuple[Header, Arrays]:
    if isinstance(rules, VotedLemmas):
        return rules.packed
    numbers = {
        "folded": rules.folded,
        **rules.entries._asdict(),
        **rules.ranking._asdict(),
        "context_weights": rules.context_weights,
    }
    arrays = {f"lemmas.{name}": narrowed(values.ravel()) for name, values in numbers.items()}
    arrays |= packed_strings("lemmas.strings", "lemmas.strings.lengths", rules.strings)
    arrays |= packed_sparse("lemmas.rivals", rules.rivals)
    return {"categories": rules.categories, "has_dotless_i": rules.has_dotless_i}, arrays


def unpack(header: Header, arrays: CheckedArrays) -> LemmaRules | VotedLemmas:
    if "lemmas.vote_counts" in arrays.arrays:
        return voted_lemmas.unpack(header, arrays)
    categories = list(typed(header["categories"], tuple[str, ...], "lemmas.categories"))
    require(len(set(categories)) == len(categories) <= limits.TAGS, "lemmas.categories")
    strings = arrays.strings("lemmas.strings", "lemmas.strings.lengths", least=0)

    def integers(name: str, limit: int = len(strings)) -> Ints:
        return arrays.integers(f"lemmas.{name}", limit)

    def weights(name: str) -> Singles:
        size = arrays.arrays[f"lemmas.{name}"].size
        require(size.bit_count() == 1, f"lemmas.{name}")
        return arrays.numbers(f"lemmas.{name}", (size,), -1e4, 1e4).astype(np.float32)

    def by_shape(name: str, columns: int) -> np.ndarray:
        return integers(name, _MOST_COUNT).reshape(len(categories), SHAPE_COUNT, columns).astype(np.float64)

    folded = integers("folded")
    entries = LemmaEntries(
        integers("words"), integers("categories", len(categories)), integers("lemmas"), integers("counts", _MOST_COUNT)
    )
    ranking = Ranking(
        integers("rewrites").reshape(-1, len(Rewrite._fields)),
        integers("rewrite_counts", _MOST_COUNT),
        weights("weights"),
        by_shape("change_counts", 2),
        by_shape("case_counts", CASE_COUNT),
    )
    require(len(folded) == len(strings), "lemmas.folded")
    require(len(set(map(len, entries))) == 1, "lemmas.words")
    require(0 < len(ranking.rewrites) == len(ranking.rewrite_counts), "lemmas.rewrites")
    rivals = arrays.sparse("lemmas.rivals", len(entries.words), len(strings))
    has_dotless_i = typed(header["has_dotless_i"], bool, "lemmas.has_dotless_i")
    return LemmaRules(categories, has_dotless_i, strings, folded, entries, ranking, rivals, weights("context_weights"))
