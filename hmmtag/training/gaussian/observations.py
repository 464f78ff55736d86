"""A training text as points: the numbers that its tokens are, or the vectors that its words stand for."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Floats
from hmmtag.errors import HmmtagError, warn
from hmmtag.formats.numbers import parse_points
from hmmtag.formats.word_lists.vectors import read_word_vectors
from hmmtag.inference.decoder import placed_errors
from hmmtag.model.gaussians import Gaussians, WordVectors
from hmmtag.text.batch import Batch
from hmmtag.text.sources import display_name
from hmmtag.text.strings import Strings
from hmmtag.training.corpus import Corpus, read_corpus


class Observations(NamedTuple):
    corpus: Corpus
    # [word of the corpus, dimension]
    points: Floats
    # [word of the corpus]: how often it occurs.
    frequencies: Floats
    vectors: WordVectors | None


def read_observations(
    batches: Iterable[Batch], source: str, vector_file: str | None, initial: Gaussians | None = None
) -> Observations:
    """The points must suit the `initial` Gaussians, whose vectors serve if there is no `vector_file`."""
    dimensions = initial.dimensions if initial else None
    vectors = initial.vectors if initial else None
    if vector_file is None and vectors is None:
        corpus = read_corpus(_all_numbers(batches, dimensions), source, is_text=False)
        if dimensions is None and all(re.fullmatch(r"[-+]?\d+,\d+", word) for word in corpus.words):
            advice = "if so, write them with a point"
            warn(f"{source}: {corpus.words[0]} is read as two numbers, but these may be decimal commas; {advice}")
        if len(corpus.tokens) == corpus.sentence_count > 1:
            advice = "write a series on one line, or read a column with --from tsv"
            warn(f"{source}: each series has only one observation, so no transition is learnt; {advice}")
        return Observations(corpus, parse_points(Strings.of(corpus.words)), corpus.frequencies(), None)
    corpus = read_corpus(batches, source)
    if vector_file is not None:
        vectors = _vectors_for(corpus, vector_file, dimensions)
    assert vectors
    return Observations(corpus, vectors.points_of(corpus.words), corpus.frequencies(), vectors)


def _all_numbers(batches: Iterable[Batch], dimensions: int | None) -> Iterator[Batch]:
    """Checks the tokens while their lines are still known."""
    for batch in batches:
        if batch.sentence_count:
            with placed_errors(batch):
                dimensions = parse_points(batch.words, dimensions).shape[1]
        yield batch


def _vectors_for(corpus: Corpus, path: str, dimensions: int | None) -> WordVectors:
    """A word that the file does not list gets the mean of those listed words that the corpus has least often."""
    source = display_name(path)
    words, values = read_word_vectors(path)
    if dimensions not in (None, values.shape[1]):
        problem = f"these vectors have {values.shape[1]} dimensions, but the starting model has {dimensions}"
        raise HmmtagError(f"{source}:1: {problem}; give the vectors that it was made for")
    vectors = WordVectors(Strings.of(words), values)
    rows = vectors.rows_of(corpus.words)
    frequencies = corpus.frequencies()[rows >= 0]
    if not len(frequencies):
        raise HmmtagError(f"{source}: no word of {corpus.source} is listed here; give vectors for its language")
    listed_share = frequencies.sum() / len(corpus.tokens)
    if listed_share < 0.5:
        warn(f"{source}: only {listed_share:.0%} of the tokens of {corpus.source} have a vector here")
    rarest = rows[rows >= 0][frequencies == frequencies.min()]
    return WordVectors(vectors.words, values, values[rarest].mean(0, dtype=np.float64))
