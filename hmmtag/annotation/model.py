"""A whole model: an HMM with its tokeniser, lemmas and morphology."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from hmmtag.formats.options import ReadOptions
from hmmtag.hmm.tables import Hmm, Origin
from hmmtag.text.strings import Strings
from hmmtag.tokenizer.conventions import Conventions
from hmmtag.tokenizer.learnt import LearntTokenizer
from hmmtag.tokenizer.splitter import Splitter, WhiteSpaceSplitter

if TYPE_CHECKING:
    from hmmtag.hmm.network import JointHead
    from hmmtag.lemmas.rules import LemmaRules, OldLemmas


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(Hmm):
    coarse: "Model | None" = None
    conventions: Conventions
    tokenizer: LearntTokenizer | None = None
    lemmas: "LemmaRules | OldLemmas | None" = None
    # For XPOS and features: a model of the same text whose tags are `JointTag`s. It shares this one's clusters.
    # In a model with a network, a head on that takes its place.
    morphology: "Model | JointHead | None" = None
    # The weights with which confidence.py turns a posterior into the chance of being right.
    calibration: tuple[float, ...] | None = None

    def splitter(self, entries: Strings | None = None) -> Splitter:
        """What cuts raw text as this model expects, with a dictionary's `entries` whole. Keep it: it takes time."""
        if self.gaussians and not self.gaussians.vectors:
            return WhiteSpaceSplitter(self.conventions)
        return Splitter(self.conventions, self.words, self.tokenizer, entries)

    def with_splitter(self, splitter: Splitter) -> "Model":
        return replace(self, conventions=splitter.conventions, tokenizer=splitter.learnt)

    def reading(self, options: ReadOptions) -> ReadOptions:
        """Options for reading gold tags like the model's own, where `options` leave that open."""
        return options._replace(
            usual_column=options.usual_column or self.origin.column or self.conllu_column(),
            usual_word_column=options.usual_word_column or self.origin.word_column,
            tagset=options.tagset or self.origin.tagset,
        )


def origin_of(options: ReadOptions) -> Origin:
    """The origin of a model whose corpus was read with these options."""
    return Origin(column=options.column, word_column=options.word_column, tagset=options.tagset)
