"""From a batch to its annotations. Every command and function that tags goes through here."""

from collections.abc import Callable
from functools import cached_property, reduce
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Floats, Ints, Rows
from hmmtag.base.errors import HmmtagError, refuse_given
from hmmtag.formats.options import ReadOptions
from hmmtag.hmm.candidates import Constraints
from hmmtag.hmm.decoder import Decoder, first_with_name
from hmmtag.text.batch import Annotations, Batch, Labels, NBest
from hmmtag.text.strings import Strings
from hmmtag.text.tagsets import columns_in, universal_tags
from hmmtag.tokenizer.splitter import Splitter

if TYPE_CHECKING:
    from hmmtag.annotation.morphology import MorphologyTagger, TagNames
    from hmmtag.annotation.user_dictionary import KeptLabels, ListedWords, UserDictionary
    from hmmtag.formats.word_lists.dictionary import Entries
    from hmmtag.lemmas.lemmatizer import Lemmatizer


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
    # Whether a kept tag may be of another tag set than the model's.
    takes_any_tag: bool = False

    def check(self) -> None:
        if self.decoder == "posterior":
            refuse_given("to --decoder posterior", beam=self.beam, nbest=self.nbest)
        if self.nbest:
            refuse_given("to --nbest, which lists the model's own paths exactly", beam=self.beam, tagset=self.tagset)


class Annotator:
    """A model made ready for use. Each part is prepared when a request first needs it. Threads may share one.

    A batch goes through these steps: constraints, decoding, XPOS and features, lemmas, and confidence.
    """

    def __init__(self, model: Model, tagset: str | None = None) -> None:
        """With a `tagset`, the model's dictionary and kept tags may use its names too."""
        self.model = model
        self.decoder = Decoder(model)
        self._tagset = tagset
        self._dictionary = self._bound(model.dictionary)
        if self._dictionary:
            self._dictionary.check_features()

    @cached_property
    def splitter(self) -> Splitter:
        """What cuts raw text into the words that this annotator expects."""
        return self.model.splitter()

    def has_column(self, name: str) -> bool:
        """Whether it can give `tags`, `lemmas`, `xpos` or `feats`. Only the part that would give it is loaded."""
        if name == "lemmas":
            return self.model.lemmas is not None or bool(self._dictionary and self._dictionary.has_lemmas)
        return name == "tags" or name in self._joint_columns or (name == "feats" and bool(self.model.listed_features))

    def completed(self, request: Request) -> Request:
        """With `full` spelled out as the columns that there are."""
        if not request.full:
            return request
        lemmas, xpos, feats = (getattr(request, name) or self.has_column(name) for name in ("lemmas", "xpos", "feats"))
        return request._replace(full=False, lemmas=lemmas, xpos=xpos, feats=feats)

    def tag_names(self, request: Request) -> list[str]:
        """[tag]: the name that it is written under."""
        return self._universal_names if request.tagset else self.model.tags

    def check(self, request: Request) -> None:
        """Find, before any text is read, what the request asks that the model cannot give."""
        if self.model.gaussians and not self.model.gaussians.vectors:
            refuse_given("to a model of numbers", mark_unknown=request.mark_unknown)
        self.tag_names(request)
        if request.lemmas and not self.has_column("lemmas"):
            advice = "train one on CoNLL-U that has them, or on a table with --lemma-column"
            raise HmmtagError(f"this model has no lemmas; {advice}")
        for column, noun, own_column in ("xpos", "XPOS", "xpos"), ("feats", "features", "upos+feats"):
            if getattr(request, column) and not self.has_column(column):
                is_in_tags = self.model.conllu_column() == own_column
                advice = f"its tags hold that, so drop --{column}" if is_in_tags else "train one on CoNLL-U that has it"
                raise HmmtagError(f"this model has no column of {noun}; {advice}")

    def preparations(self, request: Request) -> list[Callable[[], object]]:
        """What the first batch would otherwise wait for. The calls may run in threads of their own."""
        calls = self.decoder.preparations()
        if (request.xpos or request.feats) and self._morphology:
            calls += self._morphology.preparations()
        if request.lemmas:
            calls.append(lambda: self._lemmatizer)
        return calls

    def annotate(self, batch: Batch, request: Request) -> Annotations:
        request = self.completed(request)
        names = self.tag_names(request)
        if not batch.sentence_count:
            return _without_words(names, request)

        users_labels = self._users_labels(batch, request)
        wishes = [wish for labels in users_labels if (wish := labels.on_tags)]
        constraints = reduce(Constraints.narrowed_by, wishes) if wishes else None
        annotations = self._decoded(batch, request, names, constraints)
        assert annotations.tags
        tags = annotations.tags.numbers

        joint_tags = None
        if (request.xpos or request.feats) and (morphology := self._morphology):
            joint_tags = morphology.best_tags(batch, tags, *(labels.on_joint_tags for labels in users_labels))
            annotations = annotations._replace(
                xpos=morphology.xpos.take(joint_tags) if request.xpos else None,
                feats=morphology.feats.take(joint_tags) if request.feats else None,
            )
        elif request.feats:
            annotations = annotations._replace(feats=Labels.missing(len(tags)))
        if request.lemmas:
            lemmas = self._lemmatizer.lemmas(batch.words, tags, batch.bounds) if self._lemmatizer else batch.words
            annotations = annotations._replace(lemmas=lemmas)
        for labels in reversed(users_labels):
            annotations = labels.put_into(annotations, joint_tags, self.has_features_in_tags(request))
        return annotations

    def has_features_in_tags(self, request: Request) -> bool:
        return self.model.conllu_column() == "upos+feats" and not request.tagset

    def _users_labels(self, batch: Batch, request: Request) -> "list[KeptLabels | ListedWords]":
        """Each narrows what the decoders may choose, and is then put into the result. The first counts most."""
        found: list[KeptLabels | ListedWords] = []
        if request.keep_tags:
            from hmmtag.annotation import user_dictionary

            found.append(user_dictionary.KeptLabels(batch, self._names, self._morphology, request.takes_any_tag))
        if self._dictionary:
            found.append(self._dictionary.find(batch))
        if (request.xpos or request.feats) and self._listed_features:
            found.append(self._listed_features.find(batch)._replace(binds_tags=False))
        return found

    def _decoded(
        self, batch: Batch, request: Request, names: list[str], constraints: Constraints | None
    ) -> Annotations:
        """The tags, and all that tells how likely they are."""
        decoder = self.decoder
        needs_posteriors = request.probabilities or request.confidence or request.decoder == "posterior"
        posteriors = decoder.ranked_posterior_rows(batch, names, constraints) if needs_posteriors else None
        if posteriors and request.decoder == "posterior":
            tags, impossible = decoder.likeliest_tags(batch, names, posteriors, constraints)
        else:
            tags, impossible = decoder.best_path(batch, request.beam or 0, constraints)
        nbest = NBest(*decoder.best_paths(batch, request.nbest, constraints)) if request.nbest else None
        if nbest:
            tags = nbest.paths[0]
        confidence = None
        if posteriors and request.confidence:
            confidence = self._confidence(batch, first_with_name(names)[tags], posteriors, constraints)
        return Annotations(
            Labels(names, tags),
            confidence=confidence,
            unknown=decoder.lattices.vocabulary.known_rows(batch.words) < 0 if request.mark_unknown else None,
            posteriors=posteriors if request.probabilities else None,
            nbest=nbest,
            impossible=impossible | decoder.lattices.cannot_emit(batch.words, batch.bounds, constraints),
        )

    def _confidence(self, batch: Batch, tags: Ints, posteriors: Rows, constraints: Constraints | None) -> Floats:
        from hmmtag.annotation import confidence

        exact = confidence.posteriors_of(tags, posteriors)
        if not self.model.calibration:
            return exact
        frequencies = self.decoder.lattices.vocabulary.frequencies_of(batch.words)
        features = confidence.features_of(tags, posteriors, frequencies)
        calibrated = confidence.calibrated(features, self.model.calibration)
        # The user's word is not doubted.
        return np.where(constraints.is_bound() & (exact > 1 - 1e-9), 1.0, calibrated) if constraints else calibrated

    def _bound(self, entries: "Entries | None") -> "UserDictionary | None":
        if not entries:
            return None
        from hmmtag.annotation.user_dictionary import UserDictionary

        has_features = b"=" in entries.tags.distinct()[1].compacted().data
        joint_tags = self._morphology.tags if has_features and self._morphology else []
        return UserDictionary(entries, self._names, joint_tags, self.decoder.lattices)

    @cached_property
    def _joint_columns(self) -> set[str]:
        return columns_in(self.model.morphology.tags) if self.model.morphology else set()

    @cached_property
    def _listed_features(self) -> "UserDictionary | None":
        return self._bound(self.model.listed_features)

    @cached_property
    def _names(self) -> "TagNames":
        from hmmtag.annotation.morphology import TagNames

        return TagNames(self.model, self.tag_names(Request(tagset=self._tagset)))

    @cached_property
    def _lemmatizer(self) -> "Lemmatizer | None":
        from hmmtag.lemmas.lemmatizer import Lemmatizer

        model = self.model
        return Lemmatizer(model.lemmas, model.tags, model.external_lexicon) if model.lemmas else None

    @cached_property
    def _morphology(self) -> "MorphologyTagger | None":
        from hmmtag.annotation.morphology import MorphologyTagger

        return MorphologyTagger(self.model, self.decoder) if self.model.morphology else None

    @cached_property
    def _universal_names(self) -> list[str]:
        return universal_tags(self.model.tags, self.model.lexicon.dense(1), "the model")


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


def annotator_for(model: Model, dictionary: str | None, reading: ReadOptions) -> Annotator:
    """`reading` are the options of the text, whose encoding the dictionary shares."""
    if dictionary is None:
        return Annotator(model, reading.tagset)
    from hmmtag.formats.word_lists.dictionary import read_entries

    options = ReadOptions(encoding=reading.encoding, separator=reading.separator, usual_column=model.conllu_column())
    return Annotator(model.with_dictionary(read_entries(dictionary, options, model.tags)), reading.tagset)
