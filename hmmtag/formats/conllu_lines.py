"""Making CoNLL-U's lines for text that came in another format."""

import re

import numpy as np

from hmmtag.arrays import Bools, Ints, lengths_of, ranges
from hmmtag.formats.writing import Writer, printable, single_spaced_cells, text_rows_of, underscored
from hmmtag.text.annotations import Annotations, Labels
from hmmtag.text.batch import Batch
from hmmtag.text.columns import Column, integers, join, replaced
from hmmtag.text.normalize import SPACE
from hmmtag.text.strings import Strings

_UPOS = "ADJ|ADP|ADV|AUX|CCONJ|DET|INTJ|NOUN|NUM|PART|PRON|PROPN|PUNCT|SCONJ|SYM|VERB|X|_"
_UD_TAG = re.compile(rf"({_UPOS})(\|[A-Z][\w\[\]]*=[\w,]+)*")


def is_ud_tag(tag: str) -> bool:
    """Whether a tag belongs in UPOS, and in FEATS if it has features. Any other belongs in XPOS."""
    return bool(_UD_TAG.fullmatch(tag))


def tag_cells(tag: str, column: str) -> dict[str, str]:
    """The cells that hold a tag, by the names of their columns."""
    tag = underscored(tag)
    if column != "upos+feats":
        return {column: tag}
    upos, *features = tag.split("|")
    ordered = sorted(map(_with_sorted_values, filter(None, features)), key=str.lower)
    return {"upos": upos or "_", "feats": "|".join(ordered) or "_"}


def _with_sorted_values(feature: str) -> str:
    name, equals, values = feature.partition("=")
    return name + equals + ",".join(sorted(values.split(","), key=str.lower))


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
        Column.sparse(_comments(batch, forms, touches_next), batch.bounds[:-1], word_count)
    ]
    # Only a token says whether a space follows it, so the words under a range line do not.
    word_touches = np.zeros(word_count, bool)
    word_touches[token_bounds[:-1]] = touches_next
    word_touches[first_words] = False
    if len(multiword):
        offsets = None if batch.offsets is None else batch.offsets[first_words]
        id_ranges = join(integers(ids[first_words]), "-", integers(ids[token_bounds[multiword + 1] - 1]))
        misc = _misc(touches_next[multiword], offsets, np.zeros(len(multiword), bool))
        range_lines = join(id_ranges, "\t", forms.take(multiword), "\t_" * 7 + "\t", *misc)
        parts.append(Column.sparse(range_lines, first_words, word_count))

    parts += [Column(join(integers(np.arange(ids.max() + 1, dtype=np.int64)), "\t"), ids), batch.words]
    if annotations.lemmas is None:
        parts.append(_tag_columns(annotations.tags, writer, before="\t_"))
    else:
        parts += ["\t", single_spaced_cells(annotations.lemmas), _tag_columns(annotations.tags, writer, before="")]
    return join(*parts, *_misc(word_touches, batch.offsets, batch.ends_sentence())).data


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


def _comments(batch: Batch, forms: Strings, touches_next: Bools) -> Strings:
    """The lines above each sentence."""
    bounds = batch.bounds if batch.tokens is None else np.searchsorted(batch.tokens.bounds, batch.bounds)
    is_followed_by_space = ~touches_next
    is_followed_by_space[bounds[1:] - 1] = False
    tokens = join(forms, Column.of(["", " "], is_followed_by_space))
    texts = Strings(tokens.data, tokens.starts[bounds[:-1]], tokens.ends[bounds[1:] - 1])
    numbers = batch.sentences_before + 1 + np.arange(batch.sentence_count, dtype=np.int64)
    return join(_document_comments(batch), "# sent_id = ", integers(numbers), "\n# text = ", texts, "\n")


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


def _tag_columns(tagging: Labels | None, writer: Writer, before: str) -> Column | str:
    """From the tab before UPOS to the tab before MISC."""

    def spell(tag: str) -> str:
        cells = tag_cells(tag, "xpos" if writer.keeps_upos_valid and not is_ud_tag(tag) else writer.column)
        return "\t".join([before, *(cells.get(name, "_") for name in ("upos", "xpos", "feats")), "_", "_", "_", ""])

    return tagging.column(spell) if tagging else spell("_")


def _misc(touches_next: Bools, offsets: Ints | None, ends_sentence: Bools) -> list[Column | Strings | str]:
    """The last column, and the end of its line."""
    if offsets is None:
        endings = ["_\n", "SpaceAfter=No\n", "_\n\n", "SpaceAfter=No\n\n"]
        return [Column.of(endings, touches_next + 2 * ends_sentence)]
    names = Column.of(["TokenRange=", "SpaceAfter=No|TokenRange="], touches_next)
    return [names, integers(offsets[:, 0]), ":", integers(offsets[:, 1]), Column.of(["\n", "\n\n"], ends_sentence)]
