"""`xml`: running prose with XML or HTML markup. The steps of reading and writing it are in `markup/`.

segments  cuts the document between blocks      outline    says what is read, and in which order
prose     makes plain text of that              words      cuts it, and finds each word in the document
nesting   puts the tags into vertical text      annotated  puts the words' elements into the document
"""

from collections.abc import Iterator

import numpy as np

from hmmtag.base.errors import HmmtagError
from hmmtag.formats.markup.annotated import Document, annotated
from hmmtag.formats.markup.outline import Segment, attributes_of, segments_of
from hmmtag.formats.markup.vertical import as_one_of_several, markup_of
from hmmtag.formats.markup.words import CutProse, Entities, Prose, cut_prose
from hmmtag.formats.options import NAMED_COLUMNS, ReadOptions, is_number
from hmmtag.formats.writing import Piece, Writer
from hmmtag.text._markup import Kind
from hmmtag.text.annotations import Annotations
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.chunks import Chunk
from hmmtag.text.encodings import encoded_markup
from hmmtag.text.offsets import code_points
from hmmtag.text.strings import Strings
from hmmtag.tokenizer.splitter import Splitter


def read(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    batches = _batches(chunks, source, options)
    return as_one_of_several(batches) if options.is_among_several else batches


def _batches(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    splitter = options.splitter or Splitter()
    entities = None
    has_begun = False
    characters_before = 0
    for segment in segments_of(chunks, source, options):
        entities = entities or Entities(segment.dialect.is_html)
        if not has_begun:
            for markup in segment.parts.typed.take(segment.parts.are(Kind.OTHER_MARKUP)).tolist():
                entities.declare(markup if markup.startswith("<!DOCTYPE") else "")
        cut = cut_prose(segment, Prose.of(segment, entities), splitter, options.structure)
        batch = cut.batch
        if options.tags == "required" or (options.tags != "ignored" and len(cut.word_tags)):
            batch = _with_labels(segment, cut, entities, options)
        data = segment.parts.typed.data[: segment.parts.size]
        if options.offsets:
            spans = np.stack([cut.places.starts, cut.places.ends], axis=1)
            batch = batch._replace(offsets=characters_before + code_points(data, spans))
            characters_before += len(data.decode())
        has_begun = has_begun or bool(batch.sentence_count)
        if options.to == "xml":
            batch = batch._replace(source_text=Document(segment, cut))
        elif options.to in (None, "vrt") and options.tags != "required":
            batch = batch._replace(source_text=markup_of(segment, cut))
        yield batch


def _with_labels(segment: Segment, cut: CutProse, entities: Entities, options: ReadOptions) -> Batch:
    """From the attributes of `<w>` and `<pc>`. A word outside those has none."""
    tags = segment.parts.typed.take(cut.word_tags[::-1]).tolist()
    # Of a word in several parts, the first speaks.
    by_word = dict(zip(cut.tagged_words[::-1].tolist(), map(attributes_of, tags)))
    rows = [by_word.get(word, {}) for word in range(len(cut.batch.words))]

    def values(attribute: str) -> list[str]:
        typed = (row.get(attribute, "") for row in rows)
        return [(entities.unescaped(value) if "&" in value else value).strip() or MISSING for value in typed]

    def column(attribute: str) -> Strings | None:
        return Strings.of(values(attribute)) if any(attribute in row for row in rows) else None

    name = options.column or options.usual_column
    is_attribute = name and name not in NAMED_COLUMNS and not is_number(name)
    attribute = name if name and is_attribute and (options.column or column(name)) else "pos"
    labels = values(attribute)
    if name == "upos+feats":
        labels = [tag if MISSING in (tag, msd) else f"{tag}|{msd}" for tag, msd in zip(labels, values("msd"))]
    return cut.batch._replace(
        tags=Strings.of(labels) if options.tags == "required" or column(attribute) else None,
        column=name if attribute != "pos" or name == "upos+feats" else None,
        lemmas=column(options.lemma_column or "lemma") if options.lemmas or options.lemma_column else None,
        feats=column("msd") if options.morphology else None,
    )


def write(batch: Batch, annotations: Annotations, writer: Writer) -> Piece:
    document = batch.source_text
    if not isinstance(document, Document):
        raise HmmtagError(f"{batch.source}: --to xml writes a whole document of XML; try --to vrt")
    chunk = document.segment.chunk
    return Piece(encoded_markup(annotated(batch, annotations, document), chunk.encoding), chunk.byte_order_mark)
