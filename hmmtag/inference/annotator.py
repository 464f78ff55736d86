"""From a batch to its annotations. Every command and function that tags goes through here."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hmmtag.errors import refuse_given
from hmmtag.formats.corpora.tagsets import universal_tags
from hmmtag.inference.decoder import Decoder
from hmmtag.lazy import lazy_property
from hmmtag.model.parameters import Model
from hmmtag.sparse import Rows
from hmmtag.text.annotations import Annotations, Labels, NBest
from hmmtag.text.batch import Batch
from hmmtag.text.strings import Strings
from hmmtag.tokenizing.splitter import Splitter

if TYPE_CHECKING:
    from hmmtag.inference.lemmatizer import Lemmatizer


class Request(NamedTuple):
    """Which columns are wanted, and how tags are chosen. The names are those of `tag`'s flags."""

    lemmas: bool = False
    xpos: bool = False
    feats: bool = False
    # Lemmas, XPOS and features, as far as the model has them.
    full: bool = False
    confidence: bool = False
    probabilities: bool = False
    mark_unknown: bool = False
    nbest: int | None = None

    decoder: str = "viterbi"
    beam: int | None = None
    tagset: str | None = None
    keep_tags: bool = False

    def check(self) -> None:
        if self.decoder == "posterior":
            refuse_given("to --decoder posterior", beam=self.beam, nbest=self.nbest)
        if self.nbest:
            refuse_given("to --nbest, which lists the model's own paths exactly", beam=self.beam, tagset=self.tagset)

    def for_model(self, model: Model) -> "Request":
        """With `full` spelled out as the columns that this model has."""
        if not self.full:
            return self
        return self._replace(full=False, lemmas=self.lemmas or model.lemmas is not None)


class Annotator:
    """A model made ready for use. Each part is prepared when a request first needs it. Threads may share one."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.decoder = Decoder(model)

    @lazy_property
    def splitter(self) -> Splitter:
        """What cuts raw text into the words that this annotator expects."""
        return self.model.splitter()

    @lazy_property
    def _lemmatizer(self) -> "Lemmatizer":
        from hmmtag.inference.lemmatizer import Lemmatizer

        return Lemmatizer(self.model)

    @lazy_property
    def _universal_names(self) -> list[str]:
        return universal_tags(self.model.tags, self.model.lexicon.dense(1), "the model")

    def tag_names(self, request: Request) -> list[str]:
        """[tag]: the name that it is written under."""
        return self._universal_names if request.tagset else self.model.tags

    def prepare(self, request: Request) -> None:
        """Find, before any text is read, what the request asks that the model cannot give."""
        if self.model.gaussians and not self.model.gaussians.vectors:
            refuse_given("to a model of numbers", mark_unknown=request.mark_unknown)
        self.tag_names(request)
        if request.lemmas:
            _ = self._lemmatizer

    def annotate(self, batch: Batch, request: Request) -> Annotations:
        request = request.for_model(self.model)
        names = self.tag_names(request)
        if not batch.sentence_count:
            return _without_words(names, request)
        decoder = self.decoder
        if request.decoder == "posterior":
            tags, impossible = decoder.likeliest_tags(batch)
        else:
            tags, impossible = decoder.best_path(batch, request.beam or 0)
        nbest = NBest(*decoder.best_paths(batch, request.nbest)) if request.nbest else None
        if nbest:
            tags = nbest.paths[0]
        return Annotations(
            Labels(names, tags),
            lemmas=self._lemmatizer.lemmas(batch.words, tags) if request.lemmas else None,
            unknown=decoder.lattices.vocabulary.known_rows(batch.words) < 0 if request.mark_unknown else None,
            posteriors=decoder.ranked_posterior_rows(batch, names) if request.probabilities else None,
            nbest=nbest,
            impossible=impossible | decoder.lattices.cannot_emit(batch.words, batch.bounds),
        )


def _without_words(names: list[str], request: Request) -> Annotations:
    """Blank lines, markup and empty records are written too, with the same columns as the others."""
    no_numbers = np.zeros(0, np.int64)
    no_values = np.zeros(0, np.float64)
    ranks = request.nbest
    return Annotations(
        Labels(names, no_numbers),
        lemmas=Strings.of([]) if request.lemmas else None,
        xpos=Labels([], no_numbers) if request.xpos else None,
        feats=Labels([], no_numbers) if request.feats else None,
        confidence=no_values if request.confidence else None,
        unknown=np.zeros(0, bool) if request.mark_unknown else None,
        posteriors=Rows(np.zeros(1, np.int64), no_numbers, no_values) if request.probabilities else None,
        nbest=NBest(np.zeros((ranks, 0), np.int64), np.zeros((ranks, 0)), no_numbers) if ranks else None,
        impossible=np.zeros(0, bool),
    )
