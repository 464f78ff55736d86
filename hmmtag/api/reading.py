"""Reading models, raw text and tagged files from Python."""

from functools import lru_cache

from hmmtag.api.arguments import Path, TagsByWord, entries_of, require_tagger
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches
from hmmtag.python_values import path_of, wrong_type
from hmmtag.storage.loading import BEYOND_TAGS, load_model, model_path
from hmmtag.tagger import Tagger
from hmmtag.tokenizing.python_string import split_strings
from hmmtag.tokenizing.splitter import Splitter


def load(model: "Path | None" = None, *, dictionary: "Path | TagsByWord | None" = None) -> Tagger:
    """A model file, a hand-written `.json` model, or a bundled name; by default `$HMMTAG_MODEL`, else `"en"`.

    A word of the `dictionary` is one token, and takes only its listed tags, and its listed lemma.
    """
    loaded = load_model(None if model is None else path_of(model, "the model"))
    return Tagger(loaded, entries_of(dictionary, loaded))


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
    options = ReadOptions(
        format=format,
        encoding=encoding,
        column=None if column is None else str(column),
        word_column=word_column,
        part=part,
        tagset=tagset,
        separator=separator,
    )
    sentences = []
    for batch in read_batches([path_of(source, "the source")], options):
        if batch.tags:
            pairs = list(zip(batch.words.tolist(), batch.tags.tolist()))
            sentences += batch.by_sentence(pairs)
    return sentences


@lru_cache(2)
def _splitter_of(path: str) -> Splitter:
    return load_model(path, without=BEYOND_TAGS).splitter()
