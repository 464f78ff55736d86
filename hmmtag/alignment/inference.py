"""What an aligner infers of sentence pairs: each link's posterior, and the links that are written."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.alignment import _hmm, _word_pairs
from hmmtag.alignment.bitext import Bitext, Sentences
from hmmtag.alignment.links import Links
from hmmtag.alignment.model import Aligner
from hmmtag.alignment.tables import Tables, tables_for_texts
from hmmtag.base.arrays import Bools, Floats, Ints, lengths_of, offsets_of, rows_of
from hmmtag.base.parallel import ordered_map


class Padded(NamedTuple):
    """One side of some groups. Each group has as many rows as its longest sentence has words."""

    # [row, lane]. The form of padding follows all others.
    forms: np.ndarray
    is_word: Bools
    # [group + 1]: its first row.
    bounds: Ints
    # [group, lane]
    lengths: Ints

    @classmethod
    def of(cls, sentences: Sentences, pairs: Ints) -> "Padded":
        lengths = np.where(pairs < 0, 0, sentences.lengths()[pairs])
        bounds = offsets_of(lengths.max(axis=1))
        groups = rows_of(bounds)
        places = (np.arange(len(groups)) - bounds[groups])[:, None]
        is_word = places < lengths[groups]
        forms = sentences.tokens.take(sentences.bounds[pairs][groups] + places, mode="clip")
        return cls(np.where(is_word, forms, len(sentences.forms)), is_word, bounds, lengths)


class Groups(NamedTuple):
    """Sentence pairs of about the same lengths, which the kernels take at once: a pair in each lane of a vector."""

    # [group, lane]: its pair, or -1. A pair with an empty side is in no group.
    pairs: Ints
    source: Padded
    target: Padded
    # [group + 1]: its first cell. A group's cells are [source row, target row], flattened.
    cell_bounds: Ints

    @classmethod
    def of(cls, bitext: Bitext) -> "Groups":
        pairs = np.lexsort([side.lengths() for side in bitext])
        pairs = pairs[bitext.cells()[pairs] > 0]
        pairs = np.append(np.full(-len(pairs) % _hmm.GROUP_SIZE, -1), pairs).reshape(-1, _hmm.GROUP_SIZE)
        source, target = (Padded.of(side, pairs) for side in bitext)
        return cls(pairs, source, target, offsets_of(lengths_of(source.bounds) * lengths_of(target.bounds)))


class Direction(NamedTuple):
    """What is inferred when one side's words are emitted."""

    # [cell, lane]: the probability of that link.
    posteriors: Floats
    # [row, lane]: the probability that the word has no link.
    null_posteriors: Floats
    # [group, lane]
    logprobs: Floats
    # [2, jump]: how often it is taken, and the chances that it had.
    jumps: Floats


def infer(tables: Tables, groups: Groups, weights: Floats, emits_source: bool, keeps_best: bool = False) -> Direction:
    """With `keeps_best`, a link that is not in the likeliest alignment gets a posterior of -1."""
    sides = [(groups.source, tables.source), (groups.target, tables.target)]
    (words, word_table), (positions, position_table) = sides if emits_source else reversed(sides)
    null_shares = np.broadcast_to(tables.positions.null_share or 1 / (positions.lengths + 1), words.lengths.shape)
    nulls = null_shares.repeat(lengths_of(words.bounds), axis=0) * word_table.nulls.take(words.forms)
    nulls[~words.is_word] = 1
    position_scales = position_table.scales.take(positions.forms)
    posteriors, null_posteriors, scales, jumps = _hmm.infer(
        tables.positions, word_table.jumps, words, positions, 1 - null_shares, nulls, position_scales, weights,
        emits_source, keeps_best,
    )  # fmt: skip
    return Direction(posteriors, null_posteriors, -np.add.reduceat(np.log(scales), words.bounds[:-1]), jumps)


def aligned(aligner: Aligner, bitexts: Iterable[Bitext], jobs: int | None) -> Iterator[tuple[Bitext, Links]]:
    """Every pair with its links, in order, some hundreds at a time."""
    settings = aligner.settings

    def decode(work: tuple[Tables, Bitext]) -> tuple[Bitext, Links]:
        tables, shard = work
        groups = Groups.of(shard)
        _, weights = _word_pairs.look_up(tables, groups)
        # Any link of two directions may pass the threshold. Of one direction, only those of its best alignment may.
        found = [infer(tables, groups, weights, side, not settings.is_joint) for side in settings.emits_source]
        posteriors = sum(direction.posteriors for direction in found) / len(found)
        # The last of these answers the lanes with no pair.
        logprobs = np.full(shard.pair_count + 1, np.nan)
        logprobs[groups.pairs] = np.mean([direction.logprobs for direction in found], axis=0)
        return shard, _links(groups, posteriors, (posteriors >= settings.threshold) & (weights > 0), logprobs[:-1])

    shards = ((tables, shard) for tables, bitext in tables_for_texts(aligner, bitexts) for shard in bitext.shards())
    return ordered_map(decode, shards, jobs)


def _links(groups: Groups, posteriors: Floats, is_link: Bools, logprobs: Floats) -> Links:
    cells, lanes = np.divmod(np.flatnonzero(is_link), _hmm.GROUP_SIZE)
    group = groups.cell_bounds.searchsorted(cells, "right") - 1
    ends = np.stack(np.divmod(cells - groups.cell_bounds[group], lengths_of(groups.target.bounds)[group]), axis=1)
    pairs = groups.pairs[group, lanes]
    order = np.argsort(pairs, kind="stable")
    bounds = offsets_of(np.bincount(pairs, minlength=len(logprobs)))
    return Links(ends[order], posteriors[cells, lanes][order].clip(max=1), bounds, logprobs)
