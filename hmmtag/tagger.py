"""The public Tagger."""

import os
import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import chain, pairwise
from operator import length_hint
from typing import Any

import numpy as np

from hmmtag.annotation.annotator import Annotator, Request
from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Ints, cut_at, offsets_of, rows_of
from hmmtag.base.errors import UsageError, path_of, require_whole_number, wrong_type
from hmmtag.base.parallel import job_count, map_in_pool, ordered_map
from hmmtag.storage.loading import load_model, save_model
from hmmtag.storage.tagger_file import model_from_bytes, model_to_bytes
from hmmtag.text import lists
from hmmtag.text._lists import lists_of_names
from hmmtag.text.batch import MISSING, Annotations, Batch, Labels
from hmmtag.text.lists import batch_of, batch_with_lengths, listed_sentences, text_groups, words_of
from hmmtag.text.word import Word
from hmmtag.tokenizer.splitter import Splitter, split_strings

Table = dict[str, list[Any]]
# From a batch and the text that each of its sentences is in, to the sentence of each row and the rows' columns.
_RowMaker = Callable[[Batch, list[str]], tuple[Ints, Table]]

_TAGS_ONLY = Request()
_FEW_SENTENCES = 500
_LEAST_RUN_TOKENS = 16_000
_MOST_RUN_TOKENS = 64_000
# The taggers that this process has unpickled last, by their digests.
_UNPICKLED: dict[bytes, "Tagger"] = {}
_MOST_UNPICKLED = 4


class Tagger:
    """A trained model. Get one from `load`, `train_supervised` or `train_em`.

    Its answers never change. It can be shared between threads, and pickled for worker processes.
    """

    def __init__(self, model: Model, bundled_name: str | None = None) -> None:
        self._model = model
        self._bundled_name = bundled_name
        self._annotator = Annotator(model)
        self._decoder = self._annotator.decoder
        self._decoder.prepare()

    def __reduce__(self) -> tuple[Any, tuple[bytes, bytes]]:
        return _unpickle, self._pickled

    @cached_property
    def _pickled(self) -> tuple[bytes, bytes]:
        """A digest of the tagger, and the tagger. A pool sends them with every task, so they are made only once."""
        import hashlib

        name = self._bundled_name
        data = pickle.dumps((name, self._model.dictionary if name else model_to_bytes(self._model)))
        return hashlib.sha256(data).digest(), data

    def __repr__(self) -> str:
        return f"<hmmtag.Tagger: {len(self._model.tags):,} tags, {len(self._model.words):,} words>"

    @property
    def _splitter(self) -> Splitter:
        return self._annotator.splitter

    @property
    def tags(self) -> tuple[str, ...]:
        """The tag set."""
        return tuple(self._model.tags)

    def analyze(self, text: str, *, full: bool = False, confidence: bool = False) -> list[list[Word]]:
        """The sentences of running prose, cut into words as the model learnt to, with their tags and lemmas.

        `full` adds XPOS and features, as far as the model has them, and `confidence` the chance that each tag is right.
        """
        if not isinstance(text, str):
            raise wrong_type("the text is a string", text)
        batch, annotations, _ = self._analyzed([text], self._request(full, confidence))
        return cut_at(words_of(batch, annotations), batch.bounds)

    def analyze_many(
        self, texts: Iterable[str | None], *, jobs: int | None = None, full: bool = False, confidence: bool = False
    ) -> Iterator[list[list[Word]]]:
        """What `analyze` gives for each text, many times as fast. `None` and NaN are empty texts.

        The texts are read a few batches ahead of the results, so there may be any number of them.
        """
        analyzed = partial(self._analyzed, request=self._request(full, confidence))
        groups = map_in_pool(analyzed, text_groups(texts), job_count(jobs))
        return (
            sentences
            for batch, annotations, text_bounds in groups
            for sentences in cut_at(cut_at(words_of(batch, annotations), batch.bounds), text_bounds)
        )

    def table(
        self, texts: Iterable[str | None], *, jobs: int | None = None, full: bool = False, confidence: bool = False
    ) -> Table:
        """The words of `analyze_many` as columns, for `pandas.DataFrame` or `polars.DataFrame`.

        `text` is the label of a word's text in a pandas Series, its key in a mapping, or else its position from 0.
        `sentence` is the position of its sentence in the text.
        """
        names = ["text", "sentence", *Word._fields]
        if full:
            names += ["xpos", "feats"]
        if confidence:
            names += ["confidence"]
        request = self._request(full, confidence)

        def words_in(batch: Batch, texts: list[str]) -> tuple[Ints, Table]:
            return rows_of(batch.bounds), lists.columns_of(batch, self._annotator.annotate(batch, request))

        return self._table(names, words_in, texts, jobs)

    def find(self, pattern: str, texts: Iterable[str | None], *, jobs: int | None = None) -> Table:
        """The matches of a pattern such as `ADJ* NOUN+` as columns, with `text` and `sentence` as in `table`.

        `match` is the text from `start` up to `end`. `lemmas` and `tags` are its words', with spaces between them.
        """
        from hmmtag.annotation.finding import Finder, Pattern

        if not isinstance(pattern, str):
            raise wrong_type("the pattern is a string", pattern)
        finder = Finder(Pattern(pattern), self._annotator, ["tags", "lemmas"])
        finder.check_bare_tags()

        def matches_in(batch: Batch, texts: list[str]) -> tuple[Ints, Table]:
            assert batch.offsets is not None
            matches = finder.find(batch)
            sentences = matches.sentences()
            starts, ends = batch.offsets[matches.starts, 0].tolist(), batch.offsets[matches.ends - 1, 1].tolist()
            typed = [texts[sentence][start:end] for sentence, start, end in zip(sentences.tolist(), starts, ends)]
            labels = {name: column.tolist() for name, column in matches.labels().items()}
            return sentences, {"match": typed, "start": starts, "end": ends, **labels}

        return self._table(["text", "sentence", "match", "lemmas", "tags", "start", "end"], matches_in, texts, jobs)

    def _table(self, names: list[str], rows_in: _RowMaker, texts: Iterable[str | None], jobs: int | None) -> Table:
        labels, texts = lists.with_labels(texts)

        def part_for(group: list[str]) -> tuple[int, Ints, Table]:
            batch, text_bounds = split_strings(group, self._splitter)
            owners = rows_of(text_bounds)
            sentences, columns = rows_in(batch, [group[owner] for owner in owners.tolist()])
            columns["sentence"] = (sentences - text_bounds[owners[sentences]]).tolist()
            return len(group), owners[sentences], columns

        table: Table = {name: [] for name in names}
        texts_before = 0
        for text_count, owners, columns in map_in_pool(part_for, text_groups(texts), job_count(jobs)):
            own_labels = list(labels[texts_before : texts_before + text_count])
            columns["text"] = [own_labels[owner] for owner in owners.tolist()]
            for name in names:
                table[name] += columns.get(name, [None] * len(owners))
            texts_before += text_count
        return table

    def annotate(
        self,
        sentences: Iterable[Iterable[str]],
        *,
        tags: Iterable[Iterable[str | None] | None] | None = None,
        jobs: int | None = None,
        full: bool = False,
        confidence: bool = False,
    ) -> list[list[Word]]:
        """Like `analyze`, for sentences that are cut into words already. Offsets count in `" ".join(sentence)`.

        `tags` has a list for each sentence. Its tags are kept and inform their neighbours; `None` is left to the model.
        """
        listed = listed_sentences(sentences)
        kept = None if tags is None else lists.given_tags(tags, listed)
        request = self._request(full, confidence)._replace(keep_tags=kept is not None)

        def annotate_run(run: slice) -> tuple[Batch, Annotations, Ints]:
            batch, lengths = batch_with_lengths(listed[run], kept and kept[run])
            batch = batch._replace(offsets=lists.offsets_when_joined(batch), sentences_before=run.start)
            return batch, self._annotator.annotate(batch, request), offsets_of(lengths)

        annotated = []
        for batch, annotations, bounds in ordered_map(annotate_run, _runs(listed, jobs), jobs):
            annotated += cut_at(words_of(batch, annotations), bounds)
        return annotated

    def _request(self, full: bool, confidence: bool) -> Request:
        return Request(lemmas=self._annotator.has_column("lemmas"), full=full, confidence=confidence)

    def _analyzed(self, texts: list[str], request: Request) -> tuple[Batch, Annotations, Ints]:
        """The sentences of all the texts, their annotations, and the bounds of each text among the sentences."""
        batch, text_bounds = split_strings(texts, self._splitter)
        return batch, self._annotator.annotate(batch, request), text_bounds

    def predict(self, sentences: Iterable[Sequence[str]], *, jobs: int | None = None) -> list[list[str]]:
        """The likeliest tags of each sentence. This is the fastest call; `jobs` defaults to the cores, up to 8."""
        # Each sentence is checked when its run is read, so that the first run starts at once.
        listed = sentences if type(sentences) is list else listed_sentences(sentences)

        def tag_run(run: slice) -> list[list[str]]:
            batch, lengths = batch_with_lengths(listed[run])
            tags = self._annotator.annotate(batch, _TAGS_ONLY).tags
            assert tags
            return lists_of_names(tags.names, tags.numbers, lengths)

        return list(chain.from_iterable(ordered_map(tag_run, _runs(listed, jobs), jobs)))

    def tag(self, tokens: Iterable[str]) -> list[tuple[str, str]]:
        """One sentence as (word, tag) pairs."""
        return self.tag_sents([tokens])[0]

    def tag_sents(self, sentences: Iterable[Iterable[str]]) -> list[list[tuple[str, str]]]:
        """Each sentence as (word, tag) pairs."""
        listed = listed_sentences(sentences)
        return [list(zip(words, tags)) for words, tags in zip(listed, self.predict(listed))]

    def accuracy(self, gold: Iterable[Iterable[tuple[str, str]]]) -> float:
        """The share of the gold sentences' tags that the tagger gets right, as in NLTK. Missing tags do not count."""
        sentences = [lists.tagged_sentence(sentence) for sentence in listed_sentences(gold)]
        predicted = self.predict([words for words, _ in sentences])
        marks = [
            self._model.own_spelling(tag) == found
            for (_, gold_tags), tags in zip(sentences, predicted)
            for tag, found in zip(gold_tags, tags)
            if tag != MISSING
        ]
        if not marks:
            raise UsageError("there are no gold sentences to compare with")
        return sum(marks) / len(marks)

    def score(self, tokens: Sequence[str], tags: Sequence[str] | None = None) -> float:
        """The natural log of the sentence's probability: summed over all taggings, or with just these `tags`."""
        batch = batch_of([tokens])
        if tags is not None:
            tags = batch_of([tags]).words.tolist()
            if len(tags) != len(batch.words):
                raise UsageError(f"there are {len(batch.words)} tokens but {len(tags)} tags; give one each")
        if not batch.sentence_count:
            return -np.inf
        if tags is None:
            return float(self._decoder.logprobs(batch)[0])
        return float(self._decoder.joint_logprobs(batch, tags)[0])

    def posteriors(self, tokens: Sequence[str]) -> list[dict[str, float]]:
        """For each token, its possible tags with their probabilities given the whole sentence, likeliest first."""
        rows = self._annotator.annotate(batch_of([tokens]), Request(probabilities=True)).posteriors
        assert rows
        offsets, tags, probabilities = rows
        pairs = list(zip(Labels(self._model.tags, tags).tolist(), probabilities.tolist()))
        return [dict(token_pairs) for token_pairs in cut_at(pairs, offsets)]

    def sample(self, n: int = 1, *, seed: int = 0, max_length: int | None = None) -> list[list[tuple[str, str]]]:
        """`n` tagged sentences drawn from the model. docs/reference/commands.md says how `max_length` cuts them."""
        from hmmtag.hmm.sampling import Sampler

        require_whole_number(n, "n", 0)
        if seed is not None:
            require_whole_number(seed, "seed", 0)
        if max_length is not None:
            require_whole_number(max_length, "max_length", 1)
        sampler = Sampler(self._decoder.lattices, seed)
        return [sampler.sentence(max_length) for _ in range(n)]

    def save(self, path: "str | os.PathLike[str]") -> None:
        """Write the model file, whole or not at all. A dictionary that `load` was given is saved with it."""
        save_model(self._model, path_of(path, "the path"))


def _runs(sentences: list[Sequence[str]], jobs: int | None) -> list[slice]:
    """Large runs waste least, but the first are small so that every job soon starts, and the last so that all end."""
    if len(sentences) <= _FEW_SENTENCES and sum(map(length_hint, sentences)) < _MOST_RUN_TOKENS:
        return [slice(0, len(sentences))]
    jobs = job_count(jobs)
    # A sample of the lengths is enough to cut by.
    step = 1 + len(sentences) // 500
    bounds = offsets_of([step * (length_hint(sentence) + 1) for sentence in sentences[::step]])
    total = int(bounds[-1])
    cuts = [0]
    while cuts[-1] < total:
        done = cuts[-1]
        size = min(done, (total - done) // jobs, _MOST_RUN_TOKENS)
        cuts.append(done + max(size, _LEAST_RUN_TOKENS))
    # The first call of `np.unique` would import numpy.ma, which takes as long as tagging 200,000 words.
    firsts = sorted(set((step * np.searchsorted(bounds, cuts)).tolist()))
    return [slice(first, last) for first, last in pairwise(firsts) if first < len(sentences)]


def _unpickle(digest: bytes, data: bytes) -> Tagger:
    """A worker prepares a tagger for its first task only."""
    tagger = _UNPICKLED.pop(digest, None)
    if tagger is None:
        name, stored = pickle.loads(data)
        model = load_model(name).with_dictionary(stored) if name else model_from_bytes(stored, "the pickled tagger")
        tagger = Tagger(model, name)
    _UNPICKLED[digest] = tagger
    for least_recent in list(_UNPICKLED)[:-_MOST_UNPICKLED]:
        _UNPICKLED.pop(least_recent, None)
    return tagger
