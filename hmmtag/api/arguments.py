"""Turning the public functions' arguments, which may be files or Python values, into what the program works on."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias, cast

from hmmtag.errors import HmmtagError, UsageError, quoted
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches
from hmmtag.formats.word_lists.dictionary import Dictionary, DictionaryFile, read_dictionary
from hmmtag.model.parameters import Model
from hmmtag.python_values import is_missing, iterate, wrong_type
from hmmtag.text.batch import MISSING, Batch, in_groups
from hmmtag.text.python_input import tagged_sentence
from hmmtag.text.strings import Strings

Path: TypeAlias = "str | os.PathLike[str]"
Tagged: TypeAlias = "Path | Iterable[Sequence[tuple[str, str | None]]]"
# For each word, its tags, or its lemma under each of its tags.
Entries: TypeAlias = "Mapping[str, Iterable[str] | Mapping[str, str | None]]"


def name_of(source: object) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else "<input>"


def tagged_batches(corpus: Tagged, model: Model | None = None) -> Iterator[Batch]:
    if isinstance(corpus, str | os.PathLike):
        options = ReadOptions(lemmas=True)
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


def dictionary_of(source: "Path | Entries | None") -> Dictionary | None:
    if source is None:
        return None
    if isinstance(source, str | os.PathLike):
        return read_dictionary(os.fspath(source), ReadOptions())[0]
    if not hasattr(source, "items"):
        raise wrong_type("a dictionary is the name of a file, or a mapping from words to their tags", source)
    rows = [(word, tag, lemma) for word, entry in source.items() for tag, lemma in _lemmas_by_tag(word, entry).items()]
    if not rows:
        raise UsageError("the dictionary is empty; give it words and their tags")
    words, tags, lemmas = zip(*rows)
    batch = Batch.of([words], [tags])._replace(source="<dictionary>")
    if set(lemmas) != {MISSING}:
        batch = batch._replace(lemmas=Strings.of(lemmas))
    dictionary = DictionaryFile()
    dictionary.add(batch)
    return dictionary


def _lemmas_by_tag(word: str, entry: "Iterable[str] | Mapping[str, str | None]") -> dict[str, str]:
    """The lemma is `MISSING` where the entry gives none."""
    if not isinstance(word, str):
        raise wrong_type("a dictionary's word is a string", word)
    if isinstance(entry, Mapping):
        lemmas = {tag: MISSING if is_missing(lemma) or lemma == "" else lemma for tag, lemma in entry.items()}
    elif isinstance(entry, str):
        lemmas = dict.fromkeys(entry.split(), MISSING)
    else:
        lemmas = dict.fromkeys(iterate(entry, f"the dictionary's entry for {quoted(word)} is its tags"), MISSING)
    for value in (*lemmas, *lemmas.values()):
        if not isinstance(value, str):
            raise wrong_type(f"each tag and lemma in the dictionary's entry for {quoted(word)} is a string", value)
    if not word or not lemmas or "" in lemmas:
        raise UsageError(f"the dictionary's entry for {quoted(word)} is empty; give each word its tags")
    return cast(dict[str, str], lemmas)
