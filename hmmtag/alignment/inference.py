"""What an aligner infers of sentence pairs: its links with their posteriors, as they are written and scored."""

import json
import math
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.alignment import _hmm, _word_pairs
from hmmtag.alignment.bitext import Bitext, Sentences
from hmmtag.alignment.model import Aligner, Tables, tables_for_texts
from hmmtag.base.arrays import Bools, Floats, Ints, cut_at, lengths_of, offsets_of, rows_of
from hmmtag.base.errors import HmmtagError, counted, quoted
from hmmtag.base.parallel import ordered_map
from hmmtag.text.encodings import display_name, read_chunks
from hmmtag.text.strings import integers, join, join_groups

Link = tuple[int, int]

_GOLD_LINK = re.compile(r"([0-9]{1,9})([-?pP])([0-9]{1,9})")


class Links(NamedTuple):
    """The links of some sentence pairs. Those of pair n are from `bounds[n]` up to `bounds[n + 1]`, in rising order."""

    # [link, 2]: its places in the source sentence and the target sentence, from 0.
    ends: Ints
    # [link]: its posterior.
    probabilities: Floats
    bounds: Ints
    # [pair]: NaN if it was left out.
    logprobs: Floats

    def tolist(self) -> list[list[Link]]:
        links = list(zip(*self.ends.T.tolist()))
        return cut_at(links, self.bounds)


def as_lines(links: Links) -> bytes:
    """A line of `i-j` links for each pair."""
    sources, targets = map(integers, links.ends.T)
    return join(join_groups(links.bounds, " ", sources, "-", targets), "\n").data


def as_json_lines(bitext: Bitext, links: Links) -> bytes:
    by_pair = cut_at(links.probabilities.round(6).tolist(), links.bounds)
    rows = zip(bitext.source.tolist(), bitext.target.tolist(), links.tolist(), by_pair, links.logprobs.tolist())
    lines = []
    for source, target, pair_links, probabilities, logprob in rows:
        record = {
            "source": source,
            "target": target,
            "links": pair_links,
            "probabilities": probabilities,
            "logprob": None if math.isnan(logprob) else round(logprob, 6),
        }
        lines.append(json.dumps(record, ensure_ascii=False) + "\n")
    return "".join(lines).encode()


class GoldLinks(NamedTuple):
    """Of one sentence pair. Every sure link is possible too."""

    sure: set[Link]
    possible: set[Link]


def read_gold(name: str) -> Iterator[GoldLinks]:
    """A line for each pair: `0-0` is a sure link, and `1?2` or `1p2` a possible one."""
    for chunk in read_chunks(name):
        for row, line in enumerate(chunk.rows()):
            gold = GoldLinks(set(), set())
            for text in line.split():
                match = _GOLD_LINK.fullmatch(text)
                if not match:
                    raise chunk.error(row, f"{quoted(text)} is no link; write 0-0 if it is sure, or 1?2 if possible")
                link = (int(match[1]), int(match[3]))
                gold.possible.add(link)
                if match[2] == "-":
                    gold.sure.add(link)
            yield gold


class LinkScorecard:
    """Compares the links of the first pairs with a file of gold ones, as Och and Ney (2000) do."""

    def __init__(self, gold_name: str) -> None:
        self.source = display_name(gold_name)
        self.gold = list(read_gold(gold_name))
        if not any(gold.possible for gold in self.gold):
            raise HmmtagError(f"{self.source}: there are no links here; write a line such as `0-0 1?2` for each pair")
        self.found: list[list[Link]] = []

    def checked(self, bitexts: Iterable[Bitext]) -> Iterator[Bitext]:
        """The same pairs. A gold link that does not fit them is an error as they are read, and so before training."""
        line = 0
        for bitext in bitexts:
            for gold, source_length, target_length in zip(self.gold[line:], *(side.lengths() for side in bitext)):
                line += 1
                for i, j in sorted(gold.possible):
                    if i >= source_length or j >= target_length:
                        problem = f"the link {i}-{j} lies outside its pair of {source_length} and {target_length} words"
                        raise HmmtagError(f"{self.source}:{line}: {problem}; links must count from 0, source first")
            yield bitext
        if line < len(self.gold):
            problem = f"this has {counted(len(self.gold), 'line')}, but the text has {counted(line, 'pair')}"
            raise HmmtagError(f"{self.source}: {problem}; give the links of the text's first pairs")

    def add(self, links: Links) -> None:
        """Score the next pairs."""
        if len(self.found) < len(self.gold):
            self.found += links.tolist()

    def summary(self) -> str:
        found = sure = found_sure = found_possible = 0
        for links, gold in zip(self.found, self.gold):
            found += len(links)
            sure += len(gold.sure)
            found_sure += len(gold.sure.intersection(links))
            found_possible += len(gold.possible.intersection(links))
        error_rate = 1 - (found_sure + found_possible) / max(found + sure, 1)
        figures = f"precision {found_possible / max(found, 1):.2%}, recall {found_sure / max(sure, 1):.2%}"
        return f"{figures}, alignment error rate {error_rate:.2%}, on {counted(len(self.gold), 'pair')}"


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

    # [group, lane]: its pair, or -1. A pair with no cells is in no group.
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
        posteriors = (found[0].posteriors + found[-1].posteriors) / 2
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
