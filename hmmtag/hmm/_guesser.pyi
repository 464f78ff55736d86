import numpy as np

from hmmtag.base.arrays import Bools, Floats, Hashes, Ints, Rows, Singles, SparseArray
from hmmtag.hmm.guesser import Profiles
from hmmtag.hmm.spelling import Clusters, ExternalLexicon
from hmmtag.text.strings import Index, Strings

MOST_LABEL_FEATURES: int

def tags_in_brief(offsets: Ints, tags: Ints, counts: Floats) -> np.ndarray:
    """[word, 3], of type int16: its commonest tag; a grade of how sure that tag is; and its second tag, or -1."""

def descend(
    features: Ints,
    targets: Rows,
    order: Ints,
    cells: Rows,
    tag_parts: SparseArray,
    decay: Singles,
    weights: Singles,
    squares: Singles,
    rate: float,
) -> float:
    """One pass of AdaGrad over the rows in `order`, updating `weights` and `squares` in place.

    There is a weight for each of the `cells` [feature, column]. The columns are the tags, and then their parts.
    It returns the log loss, to which each row adds before it is learnt from.
    """

class KnownWords:
    """Gives a word's features. For that it finds the known words by their lower case."""

    # The first slot of the external lexicon's features.
    first_listed: int
    def __init__(
        self,
        profiles: Profiles,
        endings: tuple[str, ...],
        clusters: Clusters | None,
        lexicon: ExternalLexicon | None,
        version: int,
        has_infixes: bool,
    ) -> None: ...
    def features(self, words: Strings, first: Bools, own: Ints) -> Hashes:
        """Hashed features [word, slot], with zero for one that does not apply.

        `own` is each word's number among the known words, or -1: a word is no evidence about itself.
        """

class Classifier:
    """`weights` and `parts` are those of `hmm.guesser.GuesserWeights`."""

    tag_count: int
    most: int
    def __init__(
        self, known: KnownWords, features: Index, weights: SparseArray, parts: Rows, most: int, ratio: float
    ) -> None: ...
    def guess(
        self, words: Strings, first: Bools, own: Ints, allowed: Bools | None = None, allowed_row: Ints | None = None
    ) -> tuple[Ints, Ints, Floats]:
        """Offsets, tags and probabilities of each word's `most` likeliest tags within `ratio` of the best.

        Word i may take only the tags marked in `allowed[allowed_row[i]]`, of which there must be one.
        """
