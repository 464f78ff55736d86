"""Labelling text with a teacher, in steps that a stopped run does not take again."""

from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hmmtag.base.arrays import Ints, cut_at
from hmmtag.base.files import replacing
from hmmtag.hmm.candidates import Constraints
from hmmtag.teaching.progress import Progress
from hmmtag.teaching.treebank import Labelled
from hmmtag.text.tagsets import category_of
from hmmtag.training.corpus import NO_LABEL, Corpus, numbers_in

if TYPE_CHECKING:
    from hmmtag.teaching.teacher import Teacher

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
