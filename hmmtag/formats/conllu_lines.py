"""Making CoNLL-U's lines for text that came in another format."""

import numpy as np

from hmmtag.arrays import Bools, Ints, lengths_of, ranges
from hmmtag.formats.conllu_cells import Attribute, flag_attribute, label_cells, misc_attributes, misc_cells
from hmmtag.formats.writing import Writer, printable, single_spaced_cells, text_rows_of
from hmmtag.text.annotations import Annotations
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.columns import Column, integers, join, replaced, separated
from hmmtag.text.normalize import SPACE
from hmmtag.text.strings import Strings


def document_comment(name: str) -> str:
    return f"# newdoc id = {printable(name)}\n"


def new_lines(batch: Batch, annotations: Annotations, writer: Writer) -> bytes:
    if not batch.sentence_count:
        return b""
    word_count = len(batch.words)
    ids = ranges(np.ones(batch.sentence_count, np.int64), lengths_of(batch.bounds))
    token_bounds = batch.typed().bounds
    multiword = np.flatnonzero(lengths_of(token_bounds) > 1)
    first_words = token_bounds[multiword]
    forms = _token_forms(batch, multiword)
    touches_next = _touches_next(batch)

    parts: list[Column | Strings | str] = [
        Column.sparse(_comments(batch, forms, touches_next, writer), batch.bounds[:-1], word_count)
    ]
    # Only a token says whether a space follows it, so the words under a range line do not.
    word_touches = np.zeros(word_count, bool)
    word_touches[token_bounds[:-1]] = touches_next
    word_touches[first_words] = False
    if len(multiword):
        offsets = None if batch.offsets is None else batch.offsets[first_words]
        id_ranges = join(integers(ids[first_words]), "-", integers(ids[token_bounds[multiword + 1] - 1]))
        misc = misc_cells(list(_spacing_attributes(touches_next[multiword], offsets).values()))
        range_lines = join(id_ranges, "\t", forms.take(multiword), "\t_" * 7 + "\t", misc, "\n")
        parts.append(Column.sparse(range_lines, first_words, word_count))

    labels = label_cells(annotations, writer)
    attributes = misc_attributes(annotations) | _spacing_attributes(word_touches, batch.offsets)
    cells: list[Column | Strings | str] = [
        Column(integers(np.arange(ids.max() + 1, dtype=np.int64)), ids),
        batch.words,
        *(labels.get(name, MISSING) for name in ("lemma", "upos", "xpos", "feats")),
        "_\t_\t_",
        misc_cells([attributes[name] for name in sorted(attributes)]),
    ]
    return join(*parts, *separated(cells, "\t"), Column.of(["\n", "\n\n"], batch.ends_sentence())).data


def _token_forms(batch: Batch, multiword: Ints) -> Strings:
    """A token of one word is spelled as that word, which may have been joined across two lines."""
    if batch.tokens is None:
        return batch.words
    typed = single_spaced_cells(join((batch.tokens.spellings or batch.tokens.forms).take(multiword)))
    return replaced(batch.words.take(batch.tokens.bounds[:-1]), multiword, typed)


def _touches_next(batch: Batch) -> Bools:
    """Whether each token had no space after it."""
    typed = batch.typed().forms
    # Running text may go on in the next batch.
    following = typed.data[typed.ends[-1] : typed.ends[-1] + 4].decode(errors="ignore")
    is_last_touching = batch.format in ("lines", "text", "xml") and bool(following) and not SPACE.match(following)
    return np.append(typed.ends[:-1] == typed.starts[1:], is_last_touching)


def _comments(batch: Batch, forms: Strings, touches_next: Bools, writer: Writer) -> Strings:
    """The lines above each sentence."""
    bounds = batch.bounds if batch.tokens is None else np.searchsorted(batch.tokens.bounds, batch.bounds)
    is_followed_by_space = ~touches_next
    is_followed_by_space[bounds[1:] - 1] = False
    tokens = join(forms, Column.of(["", " "], is_followed_by_space))
    texts = Strings(tokens.data, tokens.starts[bounds[:-1]], tokens.ends[bounds[1:] - 1])
    numbers = batch.sentences_before + 1 + np.arange(batch.sentence_count, dtype=np.int64)
    has_paragraphs = writer.structure and batch.paragraphs is not None
    paragraphs = Column.of(["", "# newpar\n"], batch.paragraphs) if has_paragraphs else ""
    return join(_document_comments(batch), paragraphs, "# sent_id = ", integers(numbers), "\n# text = ", texts, "\n")


def _document_comments(batch: Batch) -> Column:
    """Each row of a table of texts is a document, and so is each of several inputs."""
    records = text_rows_of(batch)
    if records:
        filled = np.flatnonzero(lengths_of(records.bounds))
        names = [f"{batch.source}:{line}" for line in records.lines[filled].tolist()]
        sentences = records.bounds[filled]
    else:
        names = [batch.source] if batch.begins_document else []
        sentences = np.zeros(len(names), np.int64)
    return Column.sparse(Strings.of(list(map(document_comment, names))), sentences, batch.sentence_count)


def _spacing_attributes(touches_next: Bools, offsets: Ints | None) -> dict[str, Attribute]:
    attributes = {"SpaceAfter": flag_attribute("SpaceAfter=No", touches_next)}
    if offsets is not None:
        attributes["TokenRange"] = ["|TokenRange=", integers(offsets[:, 0]), ":", integers(offsets[:, 1])]
    return attributes
