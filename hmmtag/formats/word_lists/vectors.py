"""Reading word vectors in the text format of word2vec, fastText and GloVe: a word and its numbers on each line."""

import re
from itertools import chain

import numpy as np

from hmmtag.base import limits
from hmmtag.base.arrays import Floats
from hmmtag.base.errors import HmmtagError, counted, quoted, warn
from hmmtag.text.encodings import display_name, filled_lines
from hmmtag.text.numbers import not_a_number, parse_numbers
from hmmtag.text.strings import normalize

# word2vec begins with the numbers of words and of dimensions. GloVe has no such line.
_HEADER = re.compile(r"([0-9]{1,12}) +([1-9][0-9]{0,8})")


def read_word_vectors(name: str, encoding: str | None = None) -> tuple[list[str], np.ndarray]:
    """The words, normalised, and their vectors [word, dimension]. A word that is listed twice keeps its first."""
    source = display_name(name)
    # Not at every kind of space: a no-break space may be a word, or part of one.
    rows = (
        (number, list(filter(None, line.replace("\t", " ").split(" "))))
        for number, line in filled_lines(name, encoding)
    )
    first_number, first = next(rows, (1, []))
    header = _HEADER.fullmatch(" ".join(first))
    dimensions = int(header[2]) if header else max(len(first) - 1, 1)
    vectors: dict[str, np.ndarray] = {}
    count = 0
    for number, fields in chain([(first_number, first)] if first and not header else [], rows):
        word, vector = _entry(fields, dimensions, f"{source}:{number}")
        vectors.setdefault(normalize(word), vector.astype(np.float32))
        count += 1
        if 4 * dimensions * len(vectors) > limits.MODEL_BYTES:
            problem = f"the vectors pass a model's limit of {limits.MODEL_BYTES // limits.MEGABYTE:,} MB here"
            raise HmmtagError(f"{source}:{number}: {problem}; keep only the first lines, which hold the common words")
    if not vectors:
        raise HmmtagError(f"{source}:1: there are no vectors here; give a word2vec or GloVe text file")
    if header and int(header[1]) != count:
        warn(f"{source}:{first_number}: this line announces {counted(int(header[1]), 'word')}, but {count:,} follow")
    return list(vectors), np.stack(list(vectors.values()))


def _entry(fields: list[str], dimensions: int, place: str) -> tuple[str, Floats]:
    advice = "each line needs a word and its numbers, as text (binary vector files are not read)"
    word_parts = fields[:-dimensions]
    # A word may have spaces in it, but a number before the vector means that the line is too long.
    if not word_parts or (len(word_parts) > 1 and parse_numbers(word_parts[-1:]) is not None):
        problem = f"{quoted(fields[0])} has {counted(len(fields) - 1, 'number')}, not {dimensions}"
        raise HmmtagError(f"{place}: {problem}; {advice}")
    vector = parse_numbers(fields[-dimensions:])
    if vector is None:
        culprit = next(text for text in fields[-dimensions:] if parse_numbers([text]) is None)
        raise HmmtagError(f"{place}: {not_a_number(culprit)}; {advice}")
    return " ".join(word_parts), vector
