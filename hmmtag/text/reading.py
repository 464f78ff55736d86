"""Any input, in any format, as a stream of batches."""

from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module

from hmmtag.errors import HmmtagError, UsageError
from hmmtag.text.batch import Batch
from hmmtag.text.conventions import Conventions
from hmmtag.text.decoding import Chunk, read_chunks
from hmmtag.text.detection import detect_format, peek
from hmmtag.text.options import ReadOptions
from hmmtag.text.sources import display_name

# Each format's module, imported when needed, has a function `read_FORMAT(chunks, source, options)`.
_MODULES = {
    "tokens": "sentence_lines",
    "slash": "sentence_lines",
    "jsonl": "sentence_lines",
    "tsv": "tsv",
    "conllu": "conllu",
    "brackets": "brackets",
}
RAW_FORMATS = ("lines", "text")


def read_batches(names: Sequence[str], options: ReadOptions, conventions: Conventions | None = None) -> Iterator[Batch]:
    """`conventions` say how raw text is tokenised. A batch may be empty, where an input has only blank lines."""
    options.check()
    batches = _numbered(batch for name in names or ["-"] for batch in _read(name, options, conventions))
    if options.part is not None:
        batches = _part(batches, options)
    if options.tagset and options.tags != "ignored":
        from hmmtag.text.tagsets import with_universal_tags

        batches = with_universal_tags(batches)
    return batches


def _read(name: str, options: ReadOptions, conventions: Conventions | None) -> Iterator[Batch]:
    if not name.startswith("nltk:"):
        return read_text(read_chunks(name, options.encoding), display_name(name), options, conventions)
    from hmmtag.text.nltk_corpora import NltkCorpus

    corpus = NltkCorpus(name)
    if corpus.method:
        return corpus.batches(options)
    return read_text(corpus.raw_chunks(), name, options._replace(format=options.format or "lines"), conventions)


def read_text(
    chunks: Iterator[Chunk], source: str, options: ReadOptions, conventions: Conventions | None = None
) -> Iterator[Batch]:
    format = options.format
    if format is None:
        format, chunks = detect_format(chunks, source, options)
    if options.tags == "required" and format in (*RAW_FORMATS, "tokens"):
        rows, _ = peek(chunks, bytes.strip)
        line = next((number for number, row in enumerate(rows, 1) if row.strip()), None)
        if line is None:
            return
        advice = f"write word{options.separator}TAG or word<TAB>TAG, or name the format with --from"
        raise HmmtagError(f"{source}:{line}: found no tags here; {advice}")
    has_numbered_column = (options.column or "").isdigit() and options.column != "2" and options.tags != "ignored"
    if format not in ("tsv", "conllu") and (has_numbered_column or (options.word_column or 1) > 1):
        raise UsageError(f"{source}: {format} input has no numbered columns; drop the flag, or give --from tsv")
    if format in RAW_FORMATS:
        from hmmtag.text.prose import read_prose

        yield from read_prose(chunks, format, conventions or Conventions(), options.split_sentences)
        return
    reader = getattr(import_module(f"hmmtag.text.{_MODULES[format]}"), f"read_{format}")
    for batch in reader(chunks, source, options):
        if options.tags == "required":
            _refuse_blank_tags(batch)
        yield batch


def _refuse_blank_tags(batch: Batch) -> None:
    if not batch.tags:
        return
    blank = batch.tags.equals("_")
    if len(blank) and (batch.format == "conllu" or len(blank) == len(batch.words)):
        other = "upos" if batch.column == "xpos" else "xpos" if batch.format == "conllu" else "N"
        problem = f"the {batch.column or 'tag'} column holds _ and no tag"
        raise HmmtagError(f"{batch.place(blank[0])}: {problem}; try --column {other}")


def _numbered(batches: Iterable[Batch]) -> Iterator[Batch]:
    count = 0
    for batch in batches:
        yield batch._replace(sentences_before=count)
        count += batch.sentence_count


def _part(batches: Iterator[Batch], options: ReadOptions) -> Iterator[Batch]:
    """The bounds depend on the number of sentences, so the input waits in a private temporary file."""
    import pickle
    import tempfile

    with tempfile.TemporaryFile() as spool:
        count = total = 0
        for batch in batches:
            pickle.dump(batch, spool)
            count, total = count + 1, total + batch.sentence_count
        wanted = options.part_of(total)
        spool.seek(0)
        for _ in range(count):
            batch = pickle.load(spool)
            first = max(wanted.start - batch.sentences_before, 0)
            last = min(wanted.stop - batch.sentences_before, batch.sentence_count)
            if first < last:
                yield batch.sentences(first, last)
