from hmmtag.base.arrays import Bytes, Ints

def longest_matches(meets: Bytes, conditions: Ints, offsets: Ints, successors: Ints, bounds: Ints) -> tuple[Ints, Ints]:
    """The word at which each match starts, and the word after it.

    `meets` is [condition, word]. State s has `conditions[s]`, and the successors from `offsets[s]` up to the next's.
    """
