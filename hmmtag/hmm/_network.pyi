import numpy as np

from hmmtag.base.arrays import Ints, Singles
from hmmtag.hmm.network import Layer

def scores(inputs: np.ndarray, layer: Layer) -> Singles:
    """[word, output]: what the layer makes of `inputs` [word, input], which are of type int16."""

def word_vectors(embeddings: np.ndarray, rows: Ints, scale: int) -> np.ndarray:
    """[word, dimension], in int16, with a last row of zeros. `rows` [word, feature] are each word's embeddings, or -1.

    Their sum is given a root mean square of `scale`, and is cut to whole numbers.
    """

def windows(words: Ints, bounds: Ints, tokens: Ints, reach: int) -> Ints:
    """[token, place]: the `words` around each of the rising `tokens`, or -1 beyond its sentence's ends."""

def add_scores(offsets: Ints, records: np.ndarray, tokens: Ints, scores: Singles, weight: float) -> None:
    """Add `scores` [token, tag] to these tokens' candidates. The best gains zero, as does a tag that has no score."""
