"""Turning the public functions' arguments, which may be files or Python values, into what the program works on."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias

from hmmtag.errors import HmmtagError
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches
from hmmtag.formats.word_lists.dictionary import Dictionary, DictionaryFile, read_dictionary, read_entries
from hmmtag.formats.word_lists.entries import Entries
from hmmtag.model.parameters import Model
from hmmtag.python_values import iterate, path_of, wrong_type
from hmmtag.storage.loading import load_model
from hmmtag.tagger import Tagger
from hmmtag.text.batch import Batch, in_groups
from hmmtag.text.python_input import tagged_sentence

Path: TypeAlias = "str | os.PathLike[str]"
Tagged: TypeAlias = "Path | Iterable[Sequence[tuple[str, str | None]]]"
# For each word, its tags, or its lemma under each of its tags.
TagsByWord: TypeAlias = "Mapping[str, Iterable[str] | Mapping[str, str | None]]"


def name_of(source: object) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else "<input>"


def tagged_batches(corpus: Tagged, model: Model | None = None) -> Iterator[Batch]:
    if isinstance(corpus, str | os.PathLike):
        options = ReadOptions(lemmas=True, morphology=True)
        yield from read_batches([os.fspath(corpus)], model.reading(options) if model else options)
        return
    count = 0
    sentences = iterate(corpus, "a corpus is the name of a file, or a list of tagged sentences")
    pair_lists = (list(iterate(pairs, "a tagged sentence is a list of (word, tag) pairs")) for pairs in sentences)
    for group in in_groups(filter(len, pair_lists)):
        words, tags = zip(*map(tagged_sentence, group))
        yield without_empties(Batch.of(words, tags)._replace(sentences_before=count))
        count += len(group)


def without_empties(batch: Batch) -> Batch:
    is_empty = batch.words.starts == batch.words.ends
    if is_empty.any():
        raise HmmtagError(f"{batch.place(is_empty.argmax())}: this sentence has an empty word; remove it")
    return batch


def require_tagger(tagger: object) -> None:
    if not isinstance(tagger, Tagger):
        raise wrong_type("the tagger is a Tagger, as hmmtag.load gives", tagger)


def model_of(source: "Tagger | Path | None") -> Model | None:
    if source is None:
        return None
    return source._model if isinstance(source, Tagger) else load_model(path_of(source, "a model that is no Tagger"))


def dictionary_of(source: "Path | TagsByWord | None") -> Dictionary | None:
    """For training."""
    if source is None:
        return None
    if isinstance(source, str | os.PathLike):
        return read_dictionary(os.fspath(source), ReadOptions())[0]
    dictionary = DictionaryFile()
    dictionary.add(Entries.of_mapping(source))
    return dictionary


def entries_of(source: "Path | TagsByWord | None", model: Model) -> Entries | None:
    """For tagging."""
    if isinstance(source, str | os.PathLike):
        return read_entries(os.fspath(source), ReadOptions(usual_column=model.conllu_column()), model.tags)
    return None if source is None else Entries.of_mapping(source)
