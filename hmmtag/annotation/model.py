"""A whole model: an HMM with its tokeniser, lemmas and morphology."""

from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from hmmtag.base.arrays import Ints, SparseArray
from hmmtag.formats.options import ReadOptions
from hmmtag.hmm.tables import Hmm, Origin
from hmmtag.tokenizer.conventions import Conventions, LearntTokenizer
from hmmtag.tokenizer.splitter import Splitter, WhiteSpaceSplitter

if TYPE_CHECKING:
    from hmmtag.formats.word_lists.dictionary import Entries
    from hmmtag.hmm.network import JointHead
    from hmmtag.lemmas.lemmatizer import LemmaRules, OldLemmas


class ListedTags(NamedTuple):
    """What a dictionary said in training, which further training must respect."""

    # [word, tag]: a one for each pair that must stay in the lexicon.
    pairs: SparseArray
    # The words that may take no other tags than they have.
    closed_words: Ints


class Deferred(partial[Any]):
    """A call that loads a large part of a model, which many uses never need."""


class _Deferrable:
    """A field that is `None` by default. If it is given as `Deferred`, it is loaded when it is first read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, model: object, value: object) -> None:
        vars(model)[self._name] = value

    def __get__(self, model: object, owner: type) -> Any:
        value = model and vars(model)[self._name]
        if isinstance(value, Deferred):
            value = vars(model)[self._name] = value()
        return value


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Model(Hmm):
    """What a model file holds."""

    coarse: "Model | None" = None
    conventions: Conventions
    tokenizer: LearntTokenizer | None = None
    lemmas: "LemmaRules | OldLemmas | None" = _Deferrable()  # type: ignore[assignment]
    # For XPOS and features: a model of the same text whose tags are `JointTag`s. It shares this one's clusters.
    # In a model with a network, a head on that takes its place.
    morphology: "Model | JointHead | None" = _Deferrable()  # type: ignore[assignment]
    # The weights with which confidence.py turns a posterior into the chance of being right.
    calibration: tuple[float, ...] | None = None
    listed_tags: ListedTags | None = None
    # The entries of a dictionary in training that have features. A word that takes their tag takes those too.
    listed_features: "Entries | None" = None
    # A dictionary that binds in tagging.
    dictionary: "Entries | None" = None

    def with_dictionary(self, entries: "Entries | None") -> "Model":
        if not entries:
            return self
        # `replace` would load the deferred parts, and lose the summary.
        model = copy(self)
        vars(model)["dictionary"] = entries.over(self.dictionary)
        return model

    def splitter(self) -> Splitter:
        """What cuts raw text as this model expects. Keep it, for it takes time to make."""
        if self.gaussians and not self.gaussians.vectors:
            return WhiteSpaceSplitter(self.conventions)
        entries = self.dictionary.words if self.dictionary else None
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
