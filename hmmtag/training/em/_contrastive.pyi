import numpy as np

from hmmtag.base.arrays import Floats, Ints

def contrast(
    tokens: np.ndarray, bounds: Ints, offsets: Ints, tags: Ints, emissions: Floats, trigrams: Floats, deletions: bool
) -> tuple[float, Floats, Floats]:
    """The sum of log P(sentence | its neighbourhood), and its gradient in the logs of `emissions` and `trigrams`.

    Word w may take `tags[offsets[w]:offsets[w + 1]]`, with the weights `emissions`. The last word is the
    boundary, which stands twice before each sentence and twice after it.
    """
