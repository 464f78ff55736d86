"""The steps from raw text to sentences, tokens and words. docs/how-it-works/tokenizer.md describes them.

The text is first cut at white space into pieces. A piece falls into the same tokens and words wherever it stands,
so that work is done once for each distinct piece.
"""

from hmmtag.arrays import Bools, bounds_at, rows_of
from hmmtag.errors import warn
from hmmtag.kernels.text.scanning import split_words
from hmmtag.lazy import lazy_property
from hmmtag.text.batch import Batch, Tokens
from hmmtag.text.chunks import Chunk
from hmmtag.text.columns import rewritten
from hmmtag.text.normalize import normalize_all
from hmmtag.text.strings import Index, Strings
from hmmtag.tokenizing import english
from hmmtag.tokenizing.characters import Characters, folded_hashes, index_of
from hmmtag.tokenizing.conventions import Conventions
from hmmtag.tokenizing.learnt import LearntTokenizer
from hmmtag.tokenizing.line_breaks import rejoin
from hmmtag.tokenizing.list_items import part_list_items
from hmmtag.tokenizing.multiwords import MultiwordFinder
from hmmtag.tokenizing.phrases import Phrases
from hmmtag.tokenizing.pieces import PieceCutter
from hmmtag.tokenizing.running_text import RunningText
from hmmtag.tokenizing.sentences import ends_by_classifier, ends_by_rules
from hmmtag.tokenizing.text_tokens import TextTokens, with_final_stops, without_invisible

_UNCUT = (
    "this model cannot find the words of a script without spaces, such as Chinese or Thai, and takes whole phrases "
    "for words; train one on a treebank of the language, or put spaces between the words"
)


class Pipeline:
    """What a `Splitter` does."""

    def __init__(
        self, conventions: Conventions, words: Strings, learnt: LearntTokenizer | None, entries: Strings | None
    ) -> None:
        listed = Strings.of(conventions.listed_words)
        if entries:
            listed = Strings.joined([listed, normalize_all(entries)])
        self._listed = Phrases(listed) if listed else None
        is_english = english.is_english(conventions)
        self._leading_abbreviations = index_of(english.LEADING_ABBREVIATIONS if is_english else [])
        self._only_before_numbers = index_of(english.ONLY_BEFORE_NUMBERS if is_english else [])
        self._words = words
        self._learnt = learnt
        self._cutter = PieceCutter(conventions, words, learnt)
        self._phrases = Phrases(Strings.of(conventions.phrases)) if conventions.phrases else None
        self._multiwords = MultiwordFinder(learnt, self._cutter.lexicon) if learnt and learnt.multiwords else None

    @lazy_property
    def _vocabulary(self) -> Index:
        return Index(folded_hashes(self._words))

    def split(self, chunk: Chunk, format: str, split_sentences: bool) -> Batch:
        rejoined = rejoin(chunk.data, self._are_known) if format == "text" else None
        if not rejoined:
            return self._split(chunk, format, split_sentences)
        batch = self._split(chunk._replace(data=rejoined.data), format, split_sentences)
        assert batch.lines is not None
        tokens = batch.typed()
        lines = batch.lines + rejoined.breaks_before(tokens.forms.starts)[rows_of(tokens.bounds)]
        forms = rejoined.in_original(tokens.forms, chunk.data)
        return batch._replace(lines=lines, tokens=Tokens(forms, tokens.bounds, tokens.spellings or tokens.forms))

    def _split(self, chunk: Chunk, format: str, split_sentences: bool) -> Batch:
        # Pieces, and the parts that each distinct one falls into.
        starts, ends, rows = split_words(chunk.data)
        pieces = Strings(chunk.data, starts, ends)
        numbers, distinct = pieces.distinct()
        characters = Characters.of(distinct)
        verdicts = self._cutter.rules.verdicts(characters)
        is_cut = self._cutter.cuts(characters, verdicts)
        if self._listed:
            self._listed.cut_around(characters, is_cut)
        parts = characters.parts(is_cut)
        uncut = self._cutter.uncut_phrases(characters, parts)
        if uncut and not self._are_known(uncut).all():
            warn(f"{chunk.source}: {_UNCUT}")

        # Tokens and sentences.
        blank_lines = 1 if format == "text" else 0
        tokens = without_invisible(TextTokens.of(pieces, rows, numbers, characters, parts), characters, parts)
        text = tokens.running_text(characters, blank_lines)
        tokens = with_final_stops(tokens, text, self._only_before_numbers)
        if tokens.starts is not text.starts:
            text = tokens.running_text(characters, blank_lines)
        if self._listed:
            tokens, is_last = self._listed.joined(tokens, characters, ~text.ends_paragraph)
            text = tokens.running_text(characters, blank_lines)._replace(ends_paragraph=text.ends_paragraph[is_last])
        is_end = text.ends_paragraph
        if split_sentences:
            is_end = self._sentence_ends(text)
            part_list_items(tokens, chunk.data, is_end)
        if self._phrases:
            tokens, is_last = self._phrases.joined(
                tokens, characters, ~is_end & tokens.precedes_plain_space(chunk.data)
            )
            text = tokens.running_text(characters, blank_lines)
            is_end = is_end[is_last]

        # Words.
        batch = Batch(
            Strings(chunk.data, tokens.byte_starts, tokens.byte_ends),
            bounds_at(is_end),
            source=chunk.source,
            lines=tokens.rows + chunk.first_line,
            format=format,
            line_range=chunk.line_range() if format == "lines" else None,
            is_spaceless=not self._phrases and not (self._listed and self._listed.has_spaces),
        )
        multiwords = self._multiwords.find(text, tokens.parts, parts, verdicts) if self._multiwords else None
        if multiwords and len(multiwords.tokens):
            batch = multiwords.put_into(batch)
        return _on_one_line(batch) if self._listed and self._listed.has_spaces else batch

    def _sentence_ends(self, text: RunningText) -> Bools:
        if self._learnt and self._learnt.sentence_ends:
            return ends_by_classifier(
                text, self._learnt.sentence_ends, self._cutter.lexicon, self._leading_abbreviations
            )
        return ends_by_rules(text)

    def _are_known(self, words: list[str]) -> Bools:
        return self._vocabulary.find(folded_hashes(Strings.of(words))) >= 0


def _on_one_line(batch: Batch) -> Batch:
    """A listed word may have been typed with a line break or a tab for its space."""

    def single_spaced(strings: Strings) -> Strings:
        return rewritten(strings, b"\n\t", lambda word: " ".join(word.split()))

    words = single_spaced(batch.words)
    if words is batch.words:
        return batch
    tokens = batch.typed()
    return batch._replace(words=words, tokens=tokens._replace(spellings=single_spaced(tokens.forms)))
