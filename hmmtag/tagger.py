"""The public Tagger."""

import os
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hmmtag.arrays import offsets_of
from hmmtag.errors import UsageError
from hmmtag.inference.decoder import Decoder
from hmmtag.lazy import lazy_property
from hmmtag.model.parameters import Model
from hmmtag.parallel import job_count, run_all
from hmmtag.storage.loading import save_model
from hmmtag.storage.tagger_file import model_from_bytes, model_to_bytes
from hmmtag.text.lists import TagLists, batch_of, batch_with_lengths
from hmmtag.tokenizing.python_string import offsets_in_string, split_string
from hmmtag.tokenizing.splitter import Splitter

if TYPE_CHECKING:
    from hmmtag.inference.lemmatizer import Lemmatizer

_FEW_SENTENCES = 500
_LEAST_RUN_TOKENS = 16_000
_MOST_RUN_TOKENS = 64_000


class Word(NamedTuple):
    """A word of raw text, as `Tagger.analyze` gives it."""

    form: str
    tag: str
    # `None` where the model has no lemmas.
    lemma: str | None
    # `text[start:end]` is the word's token. The words of one token, as in French `du`, share it.
    start: int
    end: int


class Tagger:
    """A trained model. Get one from `load`, `train_supervised` or `train_em`.

    Its answers never change. It can be shared between threads, and pickled for worker processes.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._decoder = Decoder(model)
        self._decoder.prepare()

    def __reduce__(self) -> tuple[Any, tuple[bytes]]:
        return _unpickle, (model_to_bytes(self._model),)

    def __repr__(self) -> str:
        return f"<hmmtag.Tagger: {len(self._model.tags):,} tags, {len(self._model.words):,} words>"

    @lazy_property
    def _splitter(self) -> Splitter:
        return self._model.splitter()

    @lazy_property
    def _lemmatizer(self) -> "Lemmatizer":
        from hmmtag.inference.lemmatizer import Lemmatizer

        return Lemmatizer(self._model)

    @property
    def tags(self) -> tuple[str, ...]:
        """The tag set."""
        return tuple(self._model.tags)

    def analyze(self, text: str) -> list[list[Word]]:
        """The sentences of running prose, cut into words as the model learnt to, with their tags and lemmas."""
        batch = split_string(text, self._splitter)
        if not batch.sentence_count:
            return []
        numbers = self._decoder.best_path(batch).tags
        tags = [self._model.tags[number] for number in numbers.tolist()]
        lemmas: Sequence[str | None] = [None] * len(tags)
        if self._model.lemmas:
            lemmas = self._lemmatizer.lemmas(batch.words, numbers).tolist()
        starts, ends = offsets_in_string(text, batch).T.tolist()
        return batch.by_sentence(list(map(Word, batch.words.tolist(), tags, lemmas, starts, ends)))

    def predict(self, sentences: Iterable[Sequence[str]], *, jobs: int | None = None) -> list[list[str]]:
        """The likeliest tags of each sentence. This is the fastest call; `jobs` defaults to the cores, up to 8."""
        listed = sentences if isinstance(sentences, list) else list(sentences)
        tag_lists = TagLists(self._model.tags, len(listed))

        def tag_run(run: slice) -> None:
            batch, lengths = batch_with_lengths(listed[run])
            tags = self._decoder.best_path(batch).tags if batch.sentence_count else np.zeros(0, np.int64)
            tag_lists.add(run, tags, lengths)

        if len(listed) <= _FEW_SENTENCES and sum(map(len, listed)) < _MOST_RUN_TOKENS:
            tag_run(slice(None))
        else:
            run_all(tag_run, _runs(listed, job_count(jobs)), jobs)
        return tag_lists.finished()

    def tag(self, tokens: Iterable[str]) -> list[tuple[str, str]]:
        """One sentence as (word, tag) pairs."""
        return self.tag_sents([tokens])[0]

    def tag_sents(self, sentences: Iterable[Iterable[str]]) -> list[list[tuple[str, str]]]:
        """Each sentence as (word, tag) pairs."""
        listed = [sentence if isinstance(sentence, Sequence) else list(sentence) for sentence in sentences]
        return [list(zip(words, tags)) for words, tags in zip(listed, self.predict(listed))]

    def accuracy(self, gold: Iterable[Iterable[tuple[str, str]]]) -> float:
        """The share of the gold sentences' tags that the tagger gets right, as in NLTK."""
        sentences = [list(sentence) for sentence in gold]
        predicted = self.predict([[word for word, _ in sentence] for sentence in sentences])
        marks = [
            self._model.own_spelling(tag) == found
            for pairs, tags in zip(sentences, predicted)
            for (_, tag), found in zip(pairs, tags)
        ]
        if not marks:
            raise UsageError("there are no gold sentences to compare with")
        return sum(marks) / len(marks)

    def score(self, tokens: Sequence[str], tags: Sequence[str] | None = None) -> float:
        """The natural log of the sentence's probability: summed over all taggings, or with just these `tags`."""
        batch = batch_of([tokens])
        if tags is not None and len(tags) != len(tokens):
            raise UsageError(f"there are {len(tokens)} tokens but {len(tags)} tags; give one each")
        if not batch.sentence_count:
            return -np.inf
        if tags is None:
            return float(self._decoder.logprobs(batch)[0])
        return float(self._decoder.joint_logprobs(batch, tags)[0])

    def posteriors(self, tokens: Sequence[str]) -> list[dict[str, float]]:
        """For each token, its possible tags with their probabilities given the whole sentence, likeliest first."""
        batch = batch_of([tokens])
        return self._decoder.ranked_posteriors(batch, self._model.tags) if batch.sentence_count else []

    def sample(self, n: int = 1, *, seed: int = 0, max_length: int | None = None) -> list[list[tuple[str, str]]]:
        """`n` tagged sentences drawn from the model. docs/commands.md says how `max_length` cuts them."""
        from hmmtag.inference.sampling import Sampler

        if n < 0 or (max_length is not None and max_length < 1):
            raise UsageError("n must be at least 0 and max_length at least 1")
        sampler = Sampler(self._decoder.lattices, seed)
        return [sampler.sentence(max_length) for _ in range(n)]

    def save(self, path: "str | os.PathLike[str]") -> None:
        """Write the model file, whole or not at all."""
        save_model(self._model, os.fspath(path))


def _runs(sentences: list[Sequence[str]], jobs: int) -> list[slice]:
    """Large runs waste least, but the first are small so that every job soon starts, and the last so that all end."""
    # A sample of the lengths is enough to cut by.
    step = 1 + len(sentences) // 500
    bounds = offsets_of([step * (len(sentence) + 1) for sentence in sentences[::step]])
    total = int(bounds[-1])
    cuts = [0]
    while cuts[-1] < total:
        done = cuts[-1]
        size = min(done, (total - done) // jobs, _MOST_RUN_TOKENS)
        cuts.append(done + max(size, _LEAST_RUN_TOKENS))
    # The first call of `np.unique` would import numpy.ma, which takes as long as tagging 200,000 words.
    firsts = sorted(set((step * np.searchsorted(bounds, cuts)).tolist()))
    return [slice(first, last) for first, last in pairwise(firsts) if first < len(sentences)]


def _unpickle(data: bytes) -> Tagger:
    """Pickles name this function, so it must keep its name and its module."""
    return Tagger(model_from_bytes(data, "the pickled tagger"))
