"""The tables of a hidden Markov model, as they are trained and saved."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hmmtag.base.arrays import Floats, SparseArray
from hmmtag.hmm.context import ContextCounts
from hmmtag.hmm.guesser import GuesserWeights
from hmmtag.hmm.spelling import Clusters, ExternalLexicon
from hmmtag.text.strings import Strings, normalize
from hmmtag.text.tagsets import CONLLU_COLUMNS, conllu_column_for

if TYPE_CHECKING:
    from hmmtag.hmm.gaussians import Gaussians
    from hmmtag.hmm.network import NetworkWeights
    from hmmtag.hmm.window import WindowWeights

START, END = "<s>", "</s>"
HAND_WRITTEN = "hand-written"
CONTEXTS = ("words", "window", "none")
SMOOTHINGS = ("witten-bell", "interpolation", "add-k", "none")
UNKNOWNS = ("guesser", "bikel", "single")


class Settings(NamedTuple):
    """What the training flags of the same names chose."""

    order: int = 2
    context: str = "words"
    smoothing: str = "witten-bell"
    unknown: str = "guesser"
    rare: int = 10
    k: float | None = None
    lambdas: tuple[float, ...] | None = None
    emission_k: float | None = None


class Origin(NamedTuple):
    # How the model was made. It is only shown, and changes nothing that the model does.
    method: str = "supervised"
    # Whether the tags are classes that training made up.
    induced: bool = False
    # Where the tags were read, and how they were mapped.
    column: str | None = None
    word_column: int | str | None = None
    tagset: str | None = None
    # Whether a dictionary bound words to their tags.
    has_dictionary: bool = False


class Transitions(NamedTuple):
    """The last row and column are the boundary: the start as a source, the end as a target.

    P(t | t2, t1) = trigrams[t2, t1, t] + weights[t2, t1] * base[t1, t]. A missing weight is one,
    and one that is present may be zero. Below order 2, `base` is all there is.
    """

    bigram: Floats
    base: Floats
    trigrams: SparseArray
    weights: SparseArray
    # Without an end state a sentence may stop anywhere, and the end's column holds ones.
    has_end: bool = True

    @classmethod
    def first_order(cls, bigram: Floats, has_end: bool = True) -> "Transitions":
        size = len(bigram)
        return cls(bigram, bigram, SparseArray.empty(size, size, size), SparseArray.empty(size, size), has_end)

    def dense_weights(self) -> Floats:
        weights = np.ones(self.weights.shape)
        weights[self.weights.axes] = self.weights.values
        return weights


class Counts(NamedTuple):
    """What a trainer observed, expected or sampled."""

    emissions: SparseArray  # [word, tag, whether first in its sentence]
    trigrams: SparseArray  # [t2, t1, t]
    context: ContextCounts | None = None


@dataclass(frozen=True, eq=False, kw_only=True, repr=False, init=False)
class Hmm:
    """All that gives words their tags."""

    settings: Settings
    origin: Origin
    tags: list[str]
    words: Strings
    # [word or placeholder, tag]. Each tag's column is scaled to sum to one, unless the model is hand-written.
    lexicon: SparseArray
    transitions: Transitions
    counts: Counts
    guesser: GuesserWeights | None = None
    clusters: Clusters | None = None
    external_lexicon: ExternalLexicon | None = None
    # The hybrid model's classifier.
    window: "WindowWeights | None" = None
    # Of a taught model. It is asked where the HMM is in doubt.
    network: "NetworkWeights | None" = None
    # For `upos+feats`: a model of the same text with UPOS alone, which shares this one's words and clusters.
    coarse: "Hmm | None" = None
    # Where states emit from densities, these take the place of the lexicon.
    gaussians: "Gaussians | None" = None

    @property
    def is_hand_written(self) -> bool:
        """Such a model has no counts, and its numbers are used as they were written."""
        return len(self.counts.trigrams.values) == 0

    @cached_property
    def tag_masses(self) -> Floats:
        """[tag]: the sum of its column of the lexicon."""
        return self.lexicon.dense(1)

    def own_spelling(self, tag: str) -> str:
        """A gold tag as this model spells it. Format 1 normalised tags like words, so that `，` became `,`."""
        plain = normalize(tag)
        return plain if plain != tag and tag not in self.tags and plain in self.tags else tag

    def conllu_column(self) -> str:
        if self.origin.column in CONLLU_COLUMNS:
            return self.origin.column or ""
        return "upos" if self.origin.induced else conllu_column_for(self.tags)

    def emissions(self) -> SparseArray:
        """P(word | tag), before word context."""
        if self.is_hand_written:
            return self.lexicon
        return self.lexicon._replace(values=self.lexicon.values / self.tag_masses.take(self.lexicon.axes[1]))
