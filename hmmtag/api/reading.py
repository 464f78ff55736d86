"""Reading models, raw text and tagged files from Python, and the arguments that may be files or Python values."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import TypeAlias

from hmmtag.annotation.model import Model
from hmmtag.base.errors import HmmtagError, iterate, path_of, wrong_type
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches
from hmmtag.formats.word_lists.dictionary import Entries, read_entries
from hmmtag.storage.loading import BUNDLED, load_model, model_name, model_path
from hmmtag.tagger import Tagger
from hmmtag.text.batch import Batch, in_groups
from hmmtag.text.lists import tagged_sentence
from hmmtag.tokenizer.splitter import Splitter, split_strings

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


def entries_of(source: "Path | TagsByWord | None", model: Model) -> Entries | None:
    if isinstance(source, str | os.PathLike):
        return read_entries(os.fspath(source), ReadOptions(usual_column=model.conllu_column()), model.tags)
    return None if source is None else Entries.of_mapping(source)


def load(model: "Path | None" = None, *, dictionary: "Path | TagsByWord | None" = None) -> Tagger:
    """A model file, a hand-written `.json` model, or a bundled name; by default `$HMMTAG_MODEL`, else `"en"`.

    A word of the `dictionary` is one token, and takes only its listed tags, and its listed lemma.
    """
    name = model_name(None if model is None else path_of(model, "the model"))
    loaded = load_model(name)
    return Tagger(loaded.with_dictionary(entries_of(dictionary, loaded)), name if name in BUNDLED else None)


def tokenize(text: str, tagger: Tagger | None = None) -> list[list[str]]:
    """The sentences of running prose, each a list of words, cut as `tagger` (or the default model) expects."""
    if not isinstance(text, str):
        raise wrong_type("the text is a string", text)
    if tagger is not None:
        require_tagger(tagger)
    splitter = tagger._splitter if tagger else _splitter_of(model_path(None))
    batch, _ = split_strings([text], splitter)
    return batch.by_sentence(batch.words.tolist())


def read_tagged(
    source: Path,
    *,
    format: str | None = None,
    column: str | int | None = None,
    word_column: str | int | None = None,
    part: str | None = None,
    tagset: str | None = None,
    encoding: str | None = None,
    separator: str = "/",
) -> list[list[tuple[str, str]]]:
    """The sentences of a tagged file or `nltk:NAME`, each a list of (word, tag) pairs."""
    keywords = {name: value for name, value in locals().items() if name != "source"}
    options = ReadOptions(**keywords)._replace(column=None if column is None else str(column))
    sentences = []
    for batch in read_batches([path_of(source, "the source")], options):
        if batch.tags:
            sentences += batch.by_sentence(list(zip(batch.words.tolist(), batch.tags.tolist())))
    return sentences


@lru_cache(2)
def _splitter_of(path: str) -> Splitter:
    return load_model(path).splitter()
