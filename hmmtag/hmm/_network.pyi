import numpy as np

from hmmtag.base.arrays import Ints
from hmmtag.hmm.candidates import Candidates
from hmmtag.hmm.network import Layer

class Dense:
    """A layer made ready. It must have an even number of inputs. All activations are of type int16."""

    def __init__(self, layer: Layer) -> None: ...
    def __call__(self, inputs: np.ndarray, least: float = ..., most: float = ...) -> np.ndarray:
        """[word, output]: what the layer makes of `inputs` [word, input]."""

def add_gated(hidden: np.ndarray, outputs: np.ndarray) -> None:
    """Add to `hidden` the first half of each row of `outputs`, rectified, times its second half."""

def memories(gates: np.ndarray, words: Ints, bounds: Ints, tokens: Ints) -> np.ndarray:
    """[token, unit]: what the words before it in its sentence leave. A word's row has its gates, then its values."""

def word_vectors(embeddings: np.ndarray, rows: Ints, scale: int) -> np.ndarray:
    """[word, dimension]: the sum of each word's `rows` but -1, at a root mean square of `scale`."""

def windows(words: Ints, bounds: Ints, tokens: Ints, reach: int) -> Ints:
    """[token, place]: the `words` around each of the rising `tokens`, or -1 beyond its sentence's ends."""

def add_scores(candidates: Candidates, tokens: Ints, scores: np.ndarray, weight: float) -> None:
    """Add `scores` [token, tag] to these tokens' own rows. The best gains zero, as does a tag that has no score."""
