"""The inputs that the names on a command line stand for, in any format, as a stream of batches."""

import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby, islice, pairwise
from typing import NamedTuple

from hmmtag.base.arrays import offsets_of
from hmmtag.base.errors import HmmtagError, UsageError, counted, quoted, refuse_given, warn
from hmmtag.formats.detection import detect_format, prose_format
from hmmtag.formats.options import FORMATS, ReadOptions, format_named_by, names_in
from hmmtag.text.batch import MISSING, Batch, in_groups, with_missing_marked
from hmmtag.text.chunks import Chunk, peek, with_characters_in_place
from hmmtag.text.encodings import display_name, read_chunks
from hmmtag.text.tagsets import with_universal_tags
from hmmtag.tokenizer.splitter import Splitter

# Small files are opened until they come to so many bytes. Each counts as `_LEAST_FILE_BYTES` at least.
_GROUP_BYTES = 100_000
_LEAST_FILE_BYTES = 500


class _OpenFile(NamedTuple):
    source: str
    format: str
    chunks: Iterator[Chunk]
    # `_GROUP_BYTES` or more stands for any large size.
    size: int


def read_batches(names: Sequence[str], options: ReadOptions, splitter: Splitter | None = None) -> Iterator[Batch]:
    """`splitter` tokenises raw text. A batch may be empty, where an input has only blank lines."""
    options.check()
    return _selected(_read_all(names, options, splitter), options)


def read_apart(files: Sequence[str], options: ReadOptions, splitter: Splitter | None = None) -> Iterator[Batch]:
    """For inputs with outputs of their own. Each is read as if it were the only one."""
    options.check()
    return (batch for batches in _readers(files, options, splitter) for batch in _selected(batches, options))


def _selected(batches: Iterator[Batch], options: ReadOptions) -> Iterator[Batch]:
    """The batches numbered, cut down to `--part`, and in the tags of `--tagset`."""
    batches = _numbered(batches)
    if options.part is not None:
        from hmmtag.formats.vrt import with_paired_tags

        batches = with_paired_tags(_part(batches, options))
    return with_universal_tags(batches) if options.tagset and options.tags != "ignored" else batches


def _read_all(names: Sequence[str], options: ReadOptions, splitter: Splitter | None) -> Iterator[Batch]:
    inputs = find_inputs(names)
    # A folder's files are documents even if there is only one. A treebank's files are one corpus.
    are_several = len(names) > 1 or any(map(os.path.isdir, names))
    if options.to == "xml" and len(inputs) > 1:
        raise UsageError("--to xml writes one document; give each input its own output with -o FOLDER/")
    options = options._replace(is_among_several=are_several)
    for number, batches in enumerate(_readers([each.name for each in inputs], options, splitter)):
        begins_document = are_several
        for batch in batches:
            yield batch._replace(is_among_several=are_several, begins_document=begins_document, input_number=number)
            begins_document = begins_document and not batch.sentence_count


def _readers(names: Sequence[str], options: ReadOptions, splitter: Splitter | None) -> Iterator[Iterator[Batch]]:
    """Each input's batches, which must be taken before the next input's."""
    elements: set[str] = set()
    options = options._replace(splitter=splitter or options.splitter, elements_met=elements)
    may_group = len(names) > 1 and not options.offsets and options.tags != "required" and are_on_disk(names)
    yield from _read_in_groups(names, options) if may_group else (_read(name, options) for name in names)
    for flag, asked in {"--skip": options.skip, "--only": options.only}.items():
        for name in (name for name in names_in(asked) if name.lower() not in elements):
            warn(f"{flag}: the input has no element named {quoted(name)}; check its spelling")


def _read_in_groups(names: Sequence[str], options: ReadOptions) -> Iterator[Iterator[Batch]]:
    """Cutting and tagging a text have a fixed cost, so small files of raw text are read as one."""
    opened = (_opened(name, options) for name in names)
    for group in in_groups(opened, _GROUP_BYTES, lambda file: max(file.size, _LEAST_FILE_BYTES)):
        for format, files in groupby(group, lambda file: file.size < _GROUP_BYTES and file.format):
            if format in ("lines", "text"):
                yield from (iter([batch]) for batch in _read_as_one(list(files), options))
            else:
                yield from (_read_as(file.format, file.chunks, file.source, options) for file in files)


def _opened(name: str, options: ReadOptions) -> _OpenFile:
    format, chunks = detect_format(_chunks_of(name, options), name, options)
    # A last line with no line end is a chunk of its own.
    first = list(islice(chunks, 3))
    size = sum(len(chunk.data) for chunk in first) if len(first) < 3 else _GROUP_BYTES
    return _OpenFile(name, format, chain(first, chunks), size)


def _read_as_one(files: list[_OpenFile], options: ReadOptions) -> Iterator[Batch]:
    """A batch for each file, just as it would be cut alone, since a blank line follows it."""
    texts = [b"".join(chunk.data for chunk in file.chunks) + b"\n" for file in files]
    source = " to ".join(dict.fromkeys([files[0].source, files[-1].source]))
    [whole] = _read_as(files[0].format, iter([Chunk(b"".join(texts), source)]), files[0].source, options)
    assert whole.lines is not None
    lines_before = offsets_of([text.count(b"\n") for text in texts]).tolist()
    bounds = whole.lines[whole.bounds[:-1]].searchsorted(lines_before, "right").tolist()
    for file, (start, end), (first, last) in zip(files, pairwise(lines_before), pairwise(bounds)):
        yield whole.sentences(first, last)._replace(
            source=file.source,
            lines=whole.lines[whole.bounds[first] : whole.bounds[last]] - start,
            line_range=whole.line_range and range(1, end - start),
            whole=whole,
            is_followed=file is not files[-1],
        )


def _chunks_of(name: str, options: ReadOptions) -> Iterator[Chunk]:
    expected = "xml" if options.to == "xml" else options.format or format_named_by(name)
    return read_chunks(name, options.encoding, cut_after=FORMATS[expected].cut_after if expected else b"")


def _read(name: str, options: ReadOptions) -> Iterator[Batch]:
    if not name.startswith("nltk:"):
        return read_text(_chunks_of(name, options), display_name(name), options)
    flags = {flag: getattr(options, flag) for flag in ("offsets", "text_column", "keep_columns", "skip", "only")}
    refuse_given(f"to NLTK's corpora, such as {name}; name a file", **flags, to=options.to == "xml")
    from hmmtag.formats.nltk_corpora import NltkCorpus

    corpus = NltkCorpus(name)
    if corpus.method:
        return corpus.batches(options)
    files = (peek(chunks, bool) for chunks in corpus.raw_files())
    readers = (_read_as(options.format or prose_format(head, options), chunks, name, options) for head, chunks in files)
    return chain.from_iterable(readers)


def read_text(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    """The format is found at once, and the batches are made when they are asked for."""
    return _read_as(*detect_format(chunks, source, options), source, options)


def _read_as(name: str, chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    format = FORMATS[name]
    if options.tags == "required" and not format.has_tags:
        # An empty input passes.
        for line in (line for line, row in enumerate(peek(chunks, bytes.strip)[0], 1) if row.strip()):
            advice = f"write word{options.separator}TAG or word<TAB>TAG, or name the format with --from"
            raise HmmtagError(f"{source}:{line}: found no tags here; {advice}")
        return
    options = options._replace(format=name)
    if options.group_column and "keep_columns" in format.takes:
        options = options._replace(keep_columns=options.group_column)
    _refuse_flags(source, options)
    if options.to == "xml":
        chunks = (chunk._replace(data=chunk.typed or chunk.data) for chunk in chunks)
    elif options.offsets and "offsets" in format.takes:
        chunks = with_characters_in_place(chunks)
    first_tagged = None
    has_labels = False
    for batch in format.module().read(chunks, source, options):
        if options.offsets and batch.offsets is None and batch.sentence_count:
            raise UsageError(f"{source}: --offsets does not apply to this {name} input; drop the flag")
        if batch.tags:
            tags, xpos, feats = (with_missing_marked(cells, "") for cells in (batch.tags, batch.xpos, batch.feats))
            batch = batch._replace(tags=tags, xpos=xpos, feats=feats)
            is_labelled = _check_tags(batch, options)
            has_labels = has_labels or is_labelled
            first_tagged = first_tagged or batch
            if not is_labelled and batch.format == "conllu" and options.tags != "required":
                batch = batch._replace(tags=None)
        yield batch
    if options.tags == "required" and first_tagged and not has_labels:
        raise _no_labels(first_tagged)


def _refuse_flags(source: str, options: ReadOptions) -> None:
    asked = {
        "text_column": (options.text_column, "column of text"),
        "lemma_column": (options.lemma_column, "column of lemmas"),
        "keep_columns": (options.keep_columns, "other columns to keep"),
        "elements": (options.skip or options.only, "elements for --skip or --only"),
        "numbered_columns": (options.numbers_columns(), "numbered columns"),
        "named_columns": (options.column_names(), f"column named {' or '.join(options.column_names())}"),
    }
    for flag, (is_asked, lacked) in asked.items():
        if is_asked and flag not in FORMATS[options.format or ""].takes:
            advice = f"drop the flag, or give --from {'xml' if flag == 'elements' else 'tsv'}"
            raise UsageError(f"{source}: {options.format} input has no {lacked}; {advice}")
    if options.to == "xml" and options.format != "xml":
        raise UsageError(f"{source}: --to xml annotates XML, and this is {options.format}; try --to vrt")


def _check_tags(batch: Batch, options: ReadOptions) -> bool:
    """Whether any word has a tag."""
    assert batch.tags
    is_labelled = batch.tags.differs_from(MISSING)
    first = int(is_labelled.argmax())
    if options.column == "chunk" and batch.tags[first].partition("-")[0] not in ("B", "I", "O", "E", "S", "L", "U"):
        problem = f"{quoted(batch.tags[first])} is no chunk tag such as B-NP or O"
        raise HmmtagError(f"{batch.place(first)}: {problem}; give --column the number of the column")
    return bool(is_labelled[first])


def _no_labels(first: Batch) -> HmmtagError:
    if first.format == "xml":
        advice = 'write <w pos="TAG">word</w>, or name the attribute with --column'
        return HmmtagError(f"{first.place(0)}: found no tags here; {advice}")
    other = "N" if first.format != "conllu" else "upos" if first.column == "xpos" else "xpos"
    return HmmtagError(f"{first.place(0)}: the {first.column or 'tag'} column holds _ and no tag; try --column {other}")


def _numbered(batches: Iterable[Batch]) -> Iterator[Batch]:
    count = 0
    for batch in batches:
        yield batch._replace(sentences_before=count)
        count += batch.sentence_count


def _part(batches: Iterator[Batch], options: ReadOptions) -> Iterator[Batch]:
    """The bounds depend on the number of sentences, so the input waits in a private temporary file."""
    from hmmtag.text.spool import Spool

    with Spool() as spool:
        for batch in batches:
            spool.add(batch)
        wanted = options.part_of(spool.sentence_count)
        for batch in spool:
            first = max(wanted.start - batch.sentences_before, 0)
            last = min(wanted.stop - batch.sentences_before, batch.sentence_count)
            if first < last:
                yield batch.sentences(first, last)


_MEDIA_SUFFIXES = (".png", ".jpg", ".jpeg", ".gif", ".tif", ".tiff", ".webp", ".ico", ".mp3", ".mp4", ".wav")
# What Windows and macOS leave in a folder.
_SYSTEM_FILES = ("thumbs.db", "ehthumbs.db", "desktop.ini", "__macosx", "icon\r")


class Input(NamedTuple):
    # A path, `-` or `nltk:NAME`.
    name: str
    # Its path inside the folder that was named, or else its base name.
    short_name: str


def find_inputs(names: Sequence[str], skipped_folder: str | None = None) -> list[Input]:
    return [found for name in names or ["-"] for found in _inputs_of(name, skipped_folder)]


def are_on_disk(names: Sequence[str]) -> bool:
    """Such inputs may be read ahead. Reading a pipe may wait, and what came before must not wait with it."""
    return bool(names) and all(name != "-" and (os.path.isfile(name) or os.path.isdir(name)) for name in names)


def _inputs_of(name: str, skipped_folder: str | None) -> list[Input]:
    if name.startswith("ud:"):
        from hmmtag.formats.treebanks import treebank_files

        return [Input(path, os.path.basename(path)) for path in treebank_files(name)]
    if name == "-" or not os.path.isdir(name):
        return [Input(name, os.path.basename(display_name(name)).strip("<>").removeprefix("nltk:"))]
    try:
        paths = list(_files_in(name, {os.path.realpath(name), os.path.realpath(skipped_folder or name)}))
    except OSError as error:
        raise HmmtagError(f"{error.filename}: cannot read ({error.strerror}); check the folder's rights") from None
    media = [path for path in paths if path.lower().endswith(_MEDIA_SUFFIXES)]
    if len(media) == len(paths):
        raise HmmtagError(f"{name}: this folder has no files but hidden ones or pictures; check the path")
    if media:
        warn(f"{name}: skipped {counted(len(media), 'file')} of pictures or sound, such as {media[0]}")
    prefix = os.path.join(name, "")
    return [Input(path, path.removeprefix(prefix)) for path in paths if not path.lower().endswith(_MEDIA_SUFFIXES)]


def _files_in(folder: str, seen: set[str]) -> Iterator[str]:
    """In sorted order and at any depth. A link is followed, unless it leads to a folder that has been `seen`."""
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        if entry.name.startswith((".", "~$")) or entry.name.lower() in _SYSTEM_FILES:
            continue
        if entry.is_dir() and os.path.realpath(entry) not in seen:
            seen.add(os.path.realpath(entry))
            yield from _files_in(entry.path, seen)
        # Reading a socket or a named pipe could wait for ever. A broken link is left for the reader to report.
        elif entry.is_file() or not os.path.exists(entry):
            yield entry.path
