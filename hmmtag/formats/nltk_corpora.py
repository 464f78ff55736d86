"""Inputs named `nltk:NAME[/FILEID]`."""

import io
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, suppress
from fnmatch import fnmatchcase
from importlib import import_module
from typing import Any

from hmmtag.base import limits
from hmmtag.base.errors import HmmtagError, counted, warn
from hmmtag.formats.brackets import TRACE
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.tables.columns import Columns
from hmmtag.formats.tables.rows import Table
from hmmtag.text.batch import Batch, in_groups
from hmmtag.text.chunks import Chunk
from hmmtag.text.encodings import decode_chunks
from hmmtag.text.strings import unescape_penn

# A word, its tag and perhaps its chunk tag.
Row = Sequence[str | None]

# What NLTK's readers call their tagged sentences, the richest first.
_SENTENCE_METHODS = ("iob_sents", "tagged_sents", "tagged_posts", "tagged_turns")
# Readers of untagged sentences whose files have annotations among the text.
_ANNOTATED_READERS = ("ReviewsCorpusReader", "ProsConsCorpusReader", "ComparativeSentencesCorpusReader")
# The Penn tags of the marks that are not their own tags. SemCor gives punctuation none.
_PENN_PUNCTUATION = {"?": ".", "!": ".", ";": ":", "-": ":", "--": ":", "...": ":", "[": "(", "]": ")"}


class NltkCorpus:
    def __init__(self, source: str) -> None:
        self.source = source
        name, _, pattern = source.removeprefix("nltk:").partition("/")
        self._package = _package_of(name)
        self.reader: Any = _corpora().get(name)
        if self.reader is None and name_to_read(name) != name:
            advice = f"write nltk:{name_to_read(name)}"
            raise HmmtagError(f"{source}: this is the name of a package, and no corpus's; {advice}")
        if self.reader is None:
            raise HmmtagError(f"{source}: NLTK has no corpus of this name; see https://www.nltk.org/nltk_data/")
        with self._reading():
            available = self.reader.fileids()
        self.files = [file for file in available if fnmatchcase(file, pattern or "*")]
        if not self.files:
            raise HmmtagError(f"{source}: no file of the corpus matches; it has {', '.join(available[:4])}, ...")
        # `None` for a corpus without tags.
        self.method = next(filter(self._offers, _SENTENCE_METHODS), None)

    def raw_files(self) -> Iterator[Iterator[Chunk]]:
        for file in self.files:
            with self._reading():
                text = self._text_of(file)
            yield decode_chunks(iter([text.encode(errors="replace")]), self.source, "utf-8", limits.LINE_BYTES)

    def batches(self, options: ReadOptions) -> Iterator[Batch]:
        width = 3 if self.method == "iob_sents" else 2
        read = Columns(Table(body=[[""] * width]), self.source, options._replace(format=None)).read
        word_column, tag_column = read["word"], read.get("tag")
        if max(word_column, tag_column or 0) >= width or (options.column == "chunk" and width == 2):
            raise HmmtagError(f"{self.source}: this corpus has no such column; it has {width}, words first")
        for group in in_groups(self._sentences(word_column, 1 if tag_column is None else tag_column)):
            batch = Batch.of_pairs(group)._replace(source=self.source, format="slash")
            yield batch._replace(tags=None) if tag_column is None else batch

    def _offers(self, method: str) -> bool:
        """Every reader of CoNLL files has every method, and refuses those whose columns its files lack."""
        if hasattr(self.reader, method) and self._is_a("ConllCorpusReader"):
            try:
                getattr(self.reader, method)(self.files)
            except ValueError:
                return False
        return hasattr(self.reader, method)

    def _is_a(self, *class_names: str) -> bool:
        return any(kind.__name__ in class_names for kind in type(self.reader).__mro__)

    def _text_of(self, file: str) -> str:
        """A file's text without its markup."""
        if self._is_a("XMLCorpusReader"):
            return "".join(self.reader.xml(file).itertext())
        if self._is_a("TwitterCorpusReader"):
            return "\n".join(self.reader.strings(file))
        if self._is_a(*_ANNOTATED_READERS):
            return "\n".join(map(" ".join, self.reader.sents(file)))
        return str(self.reader.raw(file))

    def _rows_by_sentence(self) -> Iterable[Iterable[Row]]:
        if self._is_a("SemcorCorpusReader"):
            sentences = (sentence for file in self.files for sentence in self.reader.xml(file).iter("s"))
            return map(_semcor_rows, sentences)
        method = getattr(self.reader, self.method or "")
        # Switchboard is one file, and its methods take no file names.
        return method() if self.method == "tagged_turns" else method(self.files)

    def _sentences(self, word_column: int, tag_column: int) -> Iterator[Sequence[tuple[str, str]]]:
        skipped = 0
        with self._reading():
            for sentence in self._rows_by_sentence():
                rows = [(row[word_column] or "", row[tag_column] or "") for row in sentence if row[1] != TRACE]
                pairs = [
                    (unescape_penn(word).strip(), tag.strip()) for word, tag in rows if word.strip() and tag.strip()
                ]
                skipped += len(rows) - len(pairs)
                if pairs:
                    yield pairs
        if skipped:
            warn(f"{self.source}: skipped {counted(skipped, 'token')} with an empty word or tag")

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # NLTK's many readers each fail in their own way
            reason = " ".join(str(error).replace("*", "").split())[:100]
            problem = (
                "this corpus is not installed" if type(error) is LookupError else f"NLTK cannot read it ({reason})"
            )
            raise HmmtagError(f"{self.source}: {problem}; run `hmmtag download {self._package}`") from None


def download(name: str) -> None:
    """`name` is that of a corpus or of a package."""
    import nltk

    complaints = io.StringIO()
    try:
        folder = _download_folder()
        with redirect_stderr(complaints):
            fetched = nltk.download(_package_of(name), download_dir=folder, quiet=True, print_error_to=complaints)
    except (OSError, ValueError, SyntaxError) as error:
        fetched = False
        complaints.write(str(error))
    if not fetched:
        reason = " ".join(complaints.getvalue().replace("[nltk_data]", "").split()) or "NLTK gave no reason"
        raise HmmtagError(f"{name}: the download failed ({reason}); check the name and the network connection")


def name_to_read(name: str) -> str:
    """The corpus that a package holds: `multext_east` for `mte_teip5`. A corpus's own name stays."""
    return next((corpus for corpus in _corpora() if _package_of(corpus) == name and name not in _corpora()), name)


def _corpora() -> dict[str, Any]:
    module = import_module("nltk.corpus")  # the attribute `nltk.corpus` is only a stand-in
    kinds = (module.LazyCorpusLoader, module.CorpusReader)
    return {name: value for name, value in vars(module).items() if isinstance(value, kinds)}


def _package_of(name: str) -> str:
    """`treebank` for `treebank_raw`, whose loader is named for the folder `treebank/raw`."""
    # Asking for an attribute in the usual way could load the corpus.
    return vars(_corpora()[name]).get("__name__", name).partition("/")[0] if name in _corpora() else name


def _download_folder() -> str | None:
    """The first usable folder in `$NLTK_DATA`, made if need be: NLTK would pass over one that does not exist yet."""
    folders = [os.path.expanduser(typed) for typed in os.environ.get("NLTK_DATA", "").split(os.pathsep) if typed]
    for folder in folders:
        with suppress(OSError):
            os.makedirs(folder, exist_ok=True)
        if os.path.isdir(folder) and os.access(folder, os.W_OK):
            return folder
    if folders:
        warn(f"{folders[0]}: cannot write to this folder of $NLTK_DATA, so NLTK chooses another")
    return None


def _semcor_rows(sentence: Any) -> Iterator[Row]:
    """From the XML, since NLTK's reader gives trees and looks each word up in WordNet to make them."""
    for element in sentence.iter():
        text = element.text or ""
        if element.tag == "punc":
            yield text, _PENN_PUNCTUATION.get(text, text)
        elif element.tag == "wf":
            # The words of `Fulton_County` share its tag.
            yield from ((word, element.get("pos")) for word in text.split("_"))
