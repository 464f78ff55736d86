"""Links between words: writing them, reading gold ones, and the alignment error rate."""

import json
import math
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from hmmtag.alignment.bitext import Bitext
from hmmtag.base.arrays import Floats, Ints, cut_at
from hmmtag.base.errors import HmmtagError, counted, quoted
from hmmtag.text.columns import integers, join, join_groups
from hmmtag.text.encodings import read_chunks
from hmmtag.text.sources import display_name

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
