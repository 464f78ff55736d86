"""Any input, in any format, as a stream of batches."""

import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise

from hmmtag.base.arrays import offsets_of
from hmmtag.base.errors import HmmtagError, UsageError, quoted, refuse_given, warn
from hmmtag.formats.detection import detect_format, prose_format
from hmmtag.formats.inputs import are_on_disk, find_inputs
from hmmtag.formats.options import ReadOptions, names_in
from hmmtag.formats.registry import FORMATS, format_named_by
from hmmtag.text.batch import MISSING, Batch, in_groups, with_missing_marked
from hmmtag.text.chunks import Chunk, peek
from hmmtag.text.encodings import read_chunks, read_verbatim
from hmmtag.text.sources import display_name
from hmmtag.tokenizer.splitter import Splitter

_FILES_AT_ONCE = 32
_SMALL_FILE_BYTES = 16_000


def read_batches(names: Sequence[str], options: ReadOptions, splitter: Splitter | None = None) -> Iterator[Batch]:
    """`splitter` tokenises raw text. A batch may be empty, where an input has only blank lines."""
    options.check()
    options = options._replace(splitter=splitter or options.splitter, elements_met=set())
    return _selected(_read_all(names, options), options)


def read_apart(files: Sequence[str], options: ReadOptions, splitter: Splitter | None = None) -> Iterator[Batch]:
    """For inputs with outputs of their own. Each is read as if it were the only one."""
    options.check()
    options = options._replace(splitter=splitter or options.splitter, elements_met=set())
    for batches in _readers(files, options):
        yield from _selected(batches, options)
    _warn_of_unmet_names(options)


def _selected(batches: Iterator[Batch], options: ReadOptions) -> Iterator[Batch]:
    """The batches numbered, cut down to `--part`, and in the tags of `--tagset`."""
    batches = _numbered(batches)
    if options.part is not None:
        from hmmtag.formats.vrt import with_paired_tags

        batches = with_paired_tags(_part(batches, options))
    if options.tagset and options.tags != "ignored":
        from hmmtag.text.tagsets import with_universal_tags

        batches = with_universal_tags(batches)
    return batches


def _read_all(names: Sequence[str], options: ReadOptions) -> Iterator[Batch]:
    inputs = find_inputs(names)
    # A folder's files are documents even if there is only one. A treebank's files are one corpus.
    are_several = len(names) > 1 or any(map(os.path.isdir, names))
    if options.to == "xml" and len(inputs) > 1:
        raise UsageError("--to xml writes one document; give each input its own output with -o FOLDER/")
    options = options._replace(is_among_several=are_several)
    for number, batches in enumerate(_readers([each.name for each in inputs], options)):
        begins_document = are_several
        for batch in batches:
            yield batch._replace(is_among_several=are_several, begins_document=begins_document, input_number=number)
            begins_document = begins_document and not batch.sentence_count
    _warn_of_unmet_names(options)


def _readers(names: Sequence[str], options: ReadOptions) -> Iterator[Iterator[Batch]]:
    """Each input's batches. Files are opened in groups, so that the small ones can be cut as one text."""
    group_size = _FILES_AT_ONCE if len(names) > 1 and are_on_disk(names) else 1
    if group_size > 1:
        options = options._replace(splitter=_SmallFileSplitter(options.splitter or Splitter()))
    return chain.from_iterable(in_groups((_read(name, options) for name in names), group_size, lambda _: 1))


class _SmallFileSplitter(Splitter):
    """Cuts all the `expected` chunks of lines when the first is asked for, each as it would be cut alone."""

    def __init__(self, splitter: Splitter) -> None:
        self._splitter = splitter
        self.expected: list[Chunk] = []
        self._batches: dict[Chunk, Batch] = {}

    def split(self, chunk: Chunk, format: str, split_sentences: bool = True) -> Batch:
        if self.expected and format == "lines":
            self._batches = dict(self._split_together(self.expected, split_sentences))
            self.expected = []
        return (format == "lines" and self._batches.get(chunk)) or self._splitter.split(chunk, format, split_sentences)

    def _split_together(self, chunks: list[Chunk], split_sentences: bool) -> Iterator[tuple[Chunk, Batch]]:
        source = " to ".join(dict.fromkeys([chunks[0].source, chunks[-1].source]))
        text = Chunk(b"\n".join(chunk.data for chunk in chunks), source, first_line=0)
        whole = self._splitter.split(text, "lines", split_sentences)
        assert whole.lines is not None
        first_lines = offsets_of([len(chunk.line_range()) + 1 for chunk in chunks])
        bounds = whole.lines[whole.bounds[:-1]].searchsorted(first_lines).tolist()
        for chunk, first_line, (first, last) in zip(chunks, first_lines.tolist(), pairwise(bounds)):
            if first < last:
                lines = whole.lines[whole.bounds[first] : whole.bounds[last]] + (chunk.first_line - first_line)
                batch = whole.sentences(first, last)
                yield chunk, batch._replace(source=chunk.source, lines=lines, line_range=chunk.line_range())


def _warn_of_unmet_names(options: ReadOptions) -> None:
    """Once all the inputs have been read."""
    met = {name.lower() for whole in options.elements_met or () for name in (whole, whole.rpartition(":")[2])}
    for flag, names in {"--skip": options.skip, "--only": options.only}.items():
        for name in names_in(names):
            if name.lower() not in met:
                warn(f"{flag}: the input has no element named {quoted(name)}; check its spelling")


def _read(name: str, options: ReadOptions) -> Iterator[Batch]:
    if options.to == "xml" and not name.startswith("nltk:"):
        return read_text(read_verbatim(name, options.encoding), display_name(name), options)
    if not name.startswith("nltk:"):
        expected = options.format or format_named_by(name)
        chunks = read_chunks(name, options.encoding, cut_after=FORMATS[expected].cut_after if expected else b"")
        return read_text(chunks, display_name(name), options)
    flags = {
        flag: getattr(options, flag) or None for flag in ("offsets", "text_column", "keep_columns", "skip", "only")
    }
    refuse_given(f"to NLTK's corpora, such as {name}; name a file", **flags, to=options.to == "xml")
    from hmmtag.formats.nltk_corpora import NltkCorpus

    corpus = NltkCorpus(name)
    if corpus.method:
        return corpus.batches(options)
    return (batch for chunks in corpus.raw_files() for batch in _read_prose(chunks, name, options))


def _read_prose(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    head, chunks = peek(chunks, lambda head: False)
    return _read_as(options.format or prose_format(head, options), chunks, source, options)


def read_text(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    """The format is found at once, and the batches are made when they are asked for."""
    name = options.format
    if name is None:
        name, chunks = detect_format(chunks, source, options)
    if name == "lines" and isinstance(options.splitter, _SmallFileSplitter):
        first = list(islice(chunks, 1))
        options.splitter.expected += [chunk for chunk in first if len(chunk.data) < _SMALL_FILE_BYTES]
        chunks = chain(first, chunks)
    return _read_as(name, chunks, source, options)


def _read_as(name: str, chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    format = FORMATS[name]
    if options.tags == "required" and not format.has_tags:
        _refuse_untagged(chunks, source, options)
        return
    options = options._replace(format=name)
    if options.group_column and "keep_columns" in format.takes:
        options = options._replace(keep_columns=options.group_column)
    _refuse_flags(source, options)
    if options.offsets and "offsets" in format.takes:
        from hmmtag.text.offsets import FileOffsets

        file = FileOffsets()
        batches = map(file.with_offsets, format.module().read(file.watch(chunks), source, options))
    else:
        batches = format.module().read(chunks, source, options)
    first_tagged = None
    has_labels = False
    for batch in batches:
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


def _refuse_untagged(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> None:
    """An empty input passes."""
    rows, _ = peek(chunks, bytes.strip)
    for line, row in enumerate(rows, 1):
        if row.strip():
            advice = f"write word{options.separator}TAG or word<TAB>TAG, or name the format with --from"
            raise HmmtagError(f"{source}:{line}: found no tags here; {advice}")


def _refuse_flags(source: str, options: ReadOptions) -> None:
    asked = {
        "text_column": (options.text_column, "column of text"),
        "lemma_column": (options.lemma_column, "column of lemmas"),
        "keep_columns": (options.keep_columns, "other columns to keep"),
        "elements": (options.skip or options.only, "elements for --skip or --only"),
        "numbered_columns": (options.numbers_columns(), "numbered columns"),
        "named_columns": (options.column_names(), f"column named {' or '.join(options.column_names().values())}"),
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
    other = "N"
    if first.format == "conllu":
        other = "upos" if first.column == "xpos" else "xpos"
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
        sentence_count = 0
        for batch in batches:
            spool.add(batch)
            sentence_count += batch.sentence_count
        wanted = options.part_of(sentence_count)
        for batch in spool:
            first = max(wanted.start - batch.sentences_before, 0)
            last = min(wanted.stop - batch.sentences_before, batch.sentence_count)
            if first < last:
                yield batch.sentences(first, last)
