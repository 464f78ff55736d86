"""The tagged corpus that teaching starts from, and text that is labelled in its tags."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Bools, Ints, chosen_rows, lengths_of, offsets_of
from hmmtag.base.errors import HmmtagError, counted, warn
from hmmtag.text.batch import Batch
from hmmtag.text.tagsets import listed
from hmmtag.training.corpus import NO_LABEL, Corpus, read_corpus
from hmmtag.training.morphology import JointTagCollector
from hmmtag.training.privacy import masked_batches

# A tenth of the sentences is held out, in runs that are spread evenly. A run keeps most of a document on one side.
HELD_OUT_ONE_IN, HELD_OUT_RUNS, LONGEST_RUN = 10, 20, 30


class Labelled(NamedTuple):
    """One text with two kinds of tags, either of which may have gaps. Every sentence has some tag."""

    corpus: Corpus
    # With the tags that join XPOS and features to the UPOS, if the treebank has those.
    joint: Corpus | None

    def take(self, sentences: Ints) -> "Labelled":
        """Unlike with a `Corpus`, the tags keep their numbers."""
        corpus = self.corpus.take(sentences).over_tags(self.corpus.tags)
        tokens, _ = chosen_rows(self.corpus.bounds, sentences)
        return Labelled(corpus, self.joint and corpus.labelled(self.joint.tags, self.joint.labels[tokens]))

    def followed_by(self, other: "Labelled") -> "Labelled":
        """The other has the same tags."""
        words = sorted({*self.corpus.words, *other.corpus.words})
        first, second = self.corpus.over_words(words), other.corpus.over_words(words)
        corpus = first._replace(
            tokens=np.append(first.tokens, second.tokens),
            bounds=offsets_of(np.append(lengths_of(first.bounds), lengths_of(second.bounds))),
            labels=np.append(first.labels, second.labels),
        )
        if not (self.joint and other.joint):
            return Labelled(corpus, None)
        return Labelled(corpus, corpus.labelled(self.joint.tags, np.append(self.joint.labels, other.joint.labels)))


class Treebank:
    def __init__(self, batches: Iterable[Batch], source: str, model: Model) -> None:
        """`model` is the treebank's own, trained on all of it."""
        self.model = model
        self.whole = _without_unlabelled_sentences(_read(batches, source, model))
        count = self.whole.corpus.sentence_count
        if count < HELD_OUT_ONE_IN:
            problem = f"teaching needs at least {HELD_OUT_ONE_IN} tagged sentences, and there are {count}"
            raise HmmtagError(f"{source}: {problem}; label more, or use train-supervised")
        is_held_out = held_out_sentences(count)
        self.held_out = self.whole.take(np.flatnonzero(is_held_out))
        self.rest = self.whole.take(np.flatnonzero(~is_held_out))

    def accuracy_of(self, labels: Ints) -> float:
        """The share of the held-out words with a tag for which these are right."""
        gold = self.held_out.corpus.labels
        return float((labels == gold)[gold != NO_LABEL].mean())

    def read_labelled(self, batches: Iterable[Batch], source: str) -> Labelled:
        """Text that another tagger has labelled. A tag that the treebank lacks leaves a gap."""
        given, joint = _read(batches, source, self.model)
        corpus = given.over_tags(self.whole.corpus.tags)
        if lost := int((corpus.labels == NO_LABEL).sum() - (given.labels == NO_LABEL).sum()):
            foreign = listed([tag for tag in given.tags if tag not in corpus.tags])
            problem = f"{source}: the corpus lacks the tags of {counted(lost, 'word')} ({foreign})"
            if lost > (corpus.labels != NO_LABEL).sum():
                raise HmmtagError(f"{problem}; label the text in the corpus's tag set")
            warn(f"{problem}; those words count as unlabelled")
        joint = joint or corpus.labelled([], np.full_like(corpus.labels, NO_LABEL))
        joint = self.whole.joint and joint.over_tags(self.whole.joint.tags)
        return _without_unlabelled_sentences(Labelled(corpus, joint))


def held_out_sentences(count: int) -> Bools:
    run = min(max(count // (HELD_OUT_ONE_IN * HELD_OUT_RUNS), 1), LONGEST_RUN)
    period = max(HELD_OUT_ONE_IN * run, count // HELD_OUT_RUNS)
    return np.arange(count) % period >= period - run


def _read(batches: Iterable[Batch], source: str, model: Model) -> Labelled:
    batches = list(masked_batches(batches))
    joint_tags = JointTagCollector()
    for batch in batches:
        joint_tags.add(batch)
    corpus = read_corpus(batches, source)
    if not corpus.tags:
        raise HmmtagError(f"{source}: no word has a tag; give untagged text as --text")
    return Labelled(corpus, joint_tags.joint_corpus(corpus, model))


def _without_unlabelled_sentences(text: Labelled) -> Labelled:
    corpus = text.corpus
    return text.take(np.flatnonzero(np.logical_or.reduceat(corpus.labels != NO_LABEL, corpus.bounds[:-1])))
