"""The tagged corpus that teaching starts from, and labelling text in its tags, in steps that are not taken twice."""

from collections.abc import Iterable
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Bools, Ints, chosen_rows, cut_at, lengths_of, offsets_of
from hmmtag.base.errors import HmmtagError, counted, warn
from hmmtag.base.files import replacing
from hmmtag.hmm.candidates import Constraints
from hmmtag.teaching.progress import Progress
from hmmtag.text.batch import Batch
from hmmtag.text.tagsets import category_of, listed
from hmmtag.training.corpus import NO_LABEL, Corpus, numbers_in, read_corpus
from hmmtag.training.morphology import JointTagCollector
from hmmtag.training.privacy import masked_batches

if TYPE_CHECKING:
    from hmmtag.teaching.teacher import Teacher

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
        self.is_held_out = held_out_sentences(count)
        self.held_out = self.whole.take(np.flatnonzero(self.is_held_out))
        self.rest = self.whole.take(np.flatnonzero(~self.is_held_out))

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


WORDS_PER_FILE = 20_000


class Labeller:
    """A file in its `folder` is named by a hash of all that went into it, so it never serves other inputs."""

    def __init__(self, gold: Labelled, teacher: str, seed: int, folder: Path, progress: Progress) -> None:
        self._gold, self._name, self._seed, self._folder, self._progress = gold, teacher, seed, folder, progress
        corpus, joint = gold
        # The teacher chooses among the joint tags if there are any.
        self._choices = joint or corpus
        self._tag_of = numbers_in(corpus.tags, map(category_of, joint.tags) if joint else corpus.tags)
        labels = corpus.labels.tobytes(), self._choices.labels.tobytes()
        self._key = _hash_of(teacher, seed, _sentences_of(corpus), self._choices.tags, labels)

    def label(self, text: Corpus, title: str) -> Labelled:
        parts = list(text.parts(WORDS_PER_FILE))
        paths = [self._folder / f"labels-{_hash_of(self._key, _sentences_of(part))}.npy" for part in parts]
        missing = [(part, path) for part, path in zip(parts, paths) if not path.exists()]
        if missing:
            teacher = self._teacher
            for part, path in self._progress(missing, title):
                labels = teacher.label(_sentences_of(part))
                with replacing(str(path)) as stream:
                    np.save(stream, labels.astype(np.int16))
        labels = np.concatenate([np.load(path) for path in paths])
        corpus, joint = self._gold
        tagged = text.labelled(corpus.tags, self._tag_of[labels].astype(np.int16))
        return Labelled(tagged, joint and text.labelled(joint.tags, labels))

    @cached_property
    def _teacher(self) -> "Teacher":
        from hmmtag.teaching.teacher import Teacher

        teacher = Teacher(self._name, self._choices.tags, self._seed)
        self._folder.mkdir(parents=True, exist_ok=True)
        checkpoint = self._folder / f"teacher-{self._key}.pt"
        teacher.fine_tune(_sentences_of(self._gold.corpus), self._allowed(), checkpoint, self._progress)
        return teacher

    def _allowed(self) -> Constraints:
        """A word that has only its UPOS may have any joint tag that fits, and a word with no tag may have any."""
        corpus, choices = self._gold.corpus, self._choices
        own = Constraints.to_tags(choices.labels.astype(np.int64), len(choices.tags))
        fits = self._tag_of == np.arange(len(corpus.tags))[:, None]
        upos: Ints = np.where(choices.labels == NO_LABEL, corpus.labels, NO_LABEL).astype(np.int64)
        return own.narrowed_by(Constraints.of(fits, upos))


def clear(folder: Path) -> None:
    """Remove a labeller's files, and then the folder if nothing else is in it."""
    for pattern in "labels-*.npy", "teacher-*.pt", ".hmmtag-*.tmp":
        for path in folder.glob(pattern):
            path.unlink()
    if folder.is_dir() and not any(folder.iterdir()):
        folder.rmdir()


def _sentences_of(corpus: Corpus) -> list[list[str]]:
    return cut_at([corpus.words[word] for word in corpus.tokens.tolist()], corpus.bounds)


def _hash_of(*values: object) -> str:
    return sha256(ascii(values).encode()).hexdigest()[:16]
