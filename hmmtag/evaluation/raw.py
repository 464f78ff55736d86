"""Evaluation from raw text, where tokens, words and sentences may be wrong too. The rules are those of UD's scorer."""

import hashlib
import re
import unicodedata
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base.errors import HmmtagError, quoted
from hmmtag.base.parallel import ordered_map
from hmmtag.evaluation import metrics
from hmmtag.evaluation.comparison import SCORED_COLUMNS, EvaluatedModel, cells_of
from hmmtag.evaluation.scorecard import Pairs, count_right, fingerprint
from hmmtag.formats.conllu_tokens import written_text
from hmmtag.text.batch import BATCH_TOKENS, MISSING, Batch, WrittenText
from hmmtag.text.chunks import Chunk
from hmmtag.text.strings import Strings, encode
from hmmtag.text.tags import category_of, feature_set

# The features that UD's scorer compares. It passes over all others.
UNIVERSAL_FEATURES = {
    *("PronType", "NumType", "Poss", "Reflex", "Foreign", "Abbr", "Gender", "Animacy", "Number", "Case"),
    *("Definite", "Degree", "VerbForm", "Mood", "Tense", "Aspect", "Voice", "Evident", "Polarity", "Person", "Polite"),
}

Span = tuple[int, int]


class PlacedWord(NamedTuple):
    form: str
    # Its token's place in the text without white space.
    start: int
    end: int
    # Whether it shares that token with other words.
    is_multiword: bool


@dataclass(frozen=True, kw_only=True)
class RawEvaluation:
    """F1 scores are fractions, and the counts are the gold's. docs/reference/scores.md defines each."""

    token_f1: float
    word_f1: float
    sentence_f1: float
    tag_f1: float | None
    lemma_f1: float | None
    upos_f1: float | None = None
    xpos_f1: float | None = None
    feats_f1: float | None = None
    tokens: int
    words: int
    sentences: int
    signature: str


class AnalysedText:
    """One side's view of the whole text. Spans count its characters, without white space."""

    def __init__(self, batches: Iterable[Batch]) -> None:
        self.batches = [batch for batch in batches if batch.sentence_count]
        self.token_forms: list[str] = []
        self.tokens: list[Span] = []
        self.sentences: list[Span] = []
        self.words: list[PlacedWord] = []
        self.cells: dict[str, list[str]] = {column: [] for column in SCORED_COLUMNS}
        for batch in self.batches:
            self._add(batch)

    def _add(self, batch: Batch) -> None:
        tokens = written_text(batch).tokens if batch.format == "conllu" else batch.typed()
        forms = [_visible(form) for form in tokens.forms.tolist()]
        first_character = self.tokens[-1][1] if self.tokens else 0
        offsets = list(accumulate(map(len, forms), initial=first_character))
        self.token_forms += forms
        self.tokens += pairwise(offsets)
        self.sentences += pairwise(offsets[token] for token in np.searchsorted(tokens.bounds, batch.bounds))

        words = batch.words.tolist()
        for form, span, (first, last) in zip(forms, pairwise(offsets), pairwise(tokens.bounds.tolist())):
            if last - first == 1:
                self.words.append(PlacedWord(form, *span, is_multiword=False))
            else:
                self.words += [PlacedWord(word, *span, is_multiword=True) for word in words[first:last]]
        for column, cells in self.cells.items():
            cells += cells_of(batch, column)

    def has(self, column: str) -> bool:
        return any(cell != MISSING for cell in self.cells[column])

    def place(self, character: int) -> str:
        """`FILE:LINE` of the word that has this character, or else of the last word."""
        word = min(bisect_right([word.end for word in self.words], character), len(self.words) - 1)
        for batch in self.batches:
            if word < len(batch.words):
                break
            word -= len(batch.words)
        return batch.place(word)


def read_gold(batches: Iterable[Batch], source: str) -> AnalysedText:
    gold = AnalysedText(map(_with_raw_text, batches))
    if not gold.words:
        raise metrics.no_sentences(source)
    if not gold.has("tags"):
        raise metrics.no_labels(source)
    return gold


def analysed_by(evaluated: EvaluatedModel, gold: AnalysedText, jobs: int | None) -> Iterator[Batch]:
    """The gold's raw text as the model cuts and annotates it."""

    def analyse(batch: Batch) -> Batch:
        found = evaluated.annotate(batch, like=gold.batches[0])
        tags, xpos, feats = (labels.strings() if labels else None for labels in (found.tags, found.xpos, found.feats))
        return batch._replace(tags=tags, lemmas=found.lemmas, xpos=xpos, feats=feats)

    text = Chunk(encode(raw_text(gold.batches)), gold.batches[0].source)
    whole = evaluated.annotator.splitter.split(text, "text")
    return ordered_map(analyse, (part for part in whole.parts(BATCH_TOKENS) if part.sentence_count), jobs)


def raw_text(gold: list[Batch]) -> str:
    """Running prose, with a blank line before each input and wherever the gold marks a paragraph."""
    pieces: list[str] = []
    source = None
    for batch in gold:
        written = written_text(batch)
        separators = _separators(written)
        if batch.source != source:
            separators[0] = "\n\n"
        source = batch.source
        pieces += map(str.__add__, separators, written.sentences().tolist())
    return "".join(pieces).lstrip("\n") + "\n"


def _separators(written: WrittenText) -> list[str]:
    """What stands before each sentence: a blank line, a space, or in Chinese and Japanese nothing.

    `SpaceAfter` at a sentence's end cannot say which. Thai treebanks deny the space there, and Japanese ones do not.
    """
    is_inside = np.ones(len(written.space_after), bool)
    is_inside[written.bounds[1:] - 1] = False
    has_spaces = 2 * written.space_after[is_inside].sum() > is_inside.sum()
    is_wide = re.compile("[\u3000-\u9fff\uff61-\uff9f]").search
    return [
        "\n\n" if starts_paragraph else " " if has_spaces or not is_wide(text) else ""
        for text, starts_paragraph in zip(written.sentences().tolist(), written.starts_paragraph)
    ]


def compare(
    gold: AnalysedText, found: AnalysedText, found_source: str, model: Model | None, settings: Mapping[str, object]
) -> RawEvaluation:
    """`model` is `None` for another tagger's output, and `settings` are what the signature should name."""
    _check_characters(gold, found, found_source)
    pairs = align_words(gold.words, found.words)
    scored_pairs = [(g, f) for g, f in pairs if gold.cells["tags"][g] != MISSING]
    scored_words = _count_scored(gold, found, pairs)

    def f1(labels: Pairs, meaning: Callable[[str], object] = str) -> float:
        return 2 * count_right(labels, meaning) / scored_words

    def column_f1(column: str, meaning: Callable[[str], object] = str) -> float | None:
        if not gold.has(column) or not found.has(column):
            return None
        labels = [(gold.cells[column][g], found.cells[column][f]) for g, f in scored_pairs]
        if column == "lemmas":  # any is right where the gold gives none
            labels = [(given if lemma == MISSING else lemma, given) for lemma, given in labels]
        return f1(Counter(labels), meaning)

    spelling = cache(model.own_spelling) if model else str
    tags = Counter((spelling(gold.cells["tags"][g]), found.cells["tags"][f]) for g, f in scored_pairs)
    tag_f1 = upos_f1 = None
    feats_f1 = column_f1("feats", _universal_features)
    if not tags or not metrics.is_induced(tags, model):
        metrics.check_tag_sets(tags, gold.batches[0].source, set(found.cells["tags"]))
        tag_f1 = f1(tags)
        if metrics.has_features(gold.batches[0].column, model, settings):
            tag_f1 = f1(tags, lambda tag: (category_of(tag), _universal_features(tag)))
            upos_f1 = f1(tags, category_of)
            feats_f1 = f1(tags, _universal_features)

    digest = hashlib.sha256(b"".join(map(fingerprint, gold.batches)) + encode(raw_text(gold.batches)))
    return RawEvaluation(
        token_f1=_span_f1(gold.tokens, found.tokens),
        word_f1=2 * len(pairs) / (len(gold.words) + len(found.words)),
        sentence_f1=_span_f1(gold.sentences, found.sentences),
        tag_f1=tag_f1,
        lemma_f1=column_f1("lemmas"),
        upos_f1=upos_f1,
        xpos_f1=column_f1("xpos"),
        feats_f1=feats_f1,
        tokens=len(gold.tokens),
        words=len(gold.words),
        sentences=len(gold.sentences),
        signature=metrics.signature(model, digest.hexdigest(), {**settings, "input": "raw"}),
    )


def _with_raw_text(batch: Batch) -> Batch:
    if batch.sentence_count and batch.format != "conllu":
        problem = "--raw needs gold in CoNLL-U, which records the spacing of the text"
        raise HmmtagError(f"{batch.place(0)}: {problem}; drop --raw to tag the gold's own words")
    return batch._replace(tags=batch.tags or Strings.of([MISSING] * len(batch.words)))


def _visible(form: str) -> str:
    """Tokenisers differ in where they leave spaces and formatting characters, so these do not count."""
    return form if form.isalnum() else "".join(filter(_is_visible, form))


@cache
def _is_visible(character: str) -> bool:
    return not character.isspace() and unicodedata.category(character) != "Cf"


def _check_characters(gold: AnalysedText, found: AnalysedText, found_source: str) -> None:
    expected = "".join(gold.token_forms)
    given = "".join(found.token_forms)
    if given == expected:
        return
    advice = "tag the gold's raw text, and write CoNLL-U if tokens are cut into words"
    if not found.words:
        raise HmmtagError(f"{found_source}: there are no words here; {advice}")
    differences = (position for position, (one, other) in enumerate(zip(expected, given)) if one != other)
    at = next(differences, min(len(expected), len(given)))
    rests = [quoted(text[at : at + 20]) if at < len(text) else "nothing" for text in (given, expected)]
    problem = f"the text goes on with {rests[0]}, but the gold with {rests[1]}, at {gold.place(at)}"
    raise HmmtagError(f"{found.place(at)}: {problem}; {advice}")


def _count_scored(gold: AnalysedText, found: AnalysedText, pairs: list[tuple[int, int]]) -> int:
    """The gold words that have a tag, and the predicted words that are aligned with one or else begin in one."""
    is_labelled = [tag != MISSING for tag in gold.cells["tags"]]
    ends = [word.end for word in gold.words]
    gold_word_of = [min(bisect_right(ends, word.start), len(ends) - 1) for word in found.words]
    for gold_word, found_word in pairs:
        gold_word_of[found_word] = gold_word
    return sum(is_labelled) + sum(is_labelled[word] for word in gold_word_of)


def _universal_features(label: str) -> frozenset[str]:
    """Of a FEATS cell, or of a tag with features."""
    return frozenset(feature for feature in feature_set(label) if feature.partition("=")[0] in UNIVERSAL_FEATURES)


def _span_f1(gold: list[Span], found: list[Span]) -> float:
    return 2 * (Counter(gold) & Counter(found)).total() / (len(gold) + len(found))


def align_words(gold: list[PlacedWord], found: list[PlacedWord]) -> list[tuple[int, int]]:
    """Pairs of positions. Words match by their place; in and around multiword tokens, by their forms."""
    pairs = []
    g = f = 0
    while g < len(gold) and f < len(found):
        if gold[g].is_multiword or found[f].is_multiword:
            gold_run, found_run = _multiword_span(gold, found, g, f)
            gold_forms = [gold[number].form.lower() for number in gold_run]
            found_forms = [found[number].form.lower() for number in found_run]
            pairs += [(gold_run[i], found_run[j]) for i, j in _longest_common_subsequence(gold_forms, found_forms)]
            g = gold_run.stop
            f = found_run.stop
        elif (gold[g].start, gold[g].end) == (found[f].start, found[f].end):
            pairs.append((g, f))
            g += 1
            f += 1
        elif gold[g].start <= found[f].start:
            g += 1
        else:
            f += 1
    return pairs


def _multiword_span(gold: list[PlacedWord], found: list[PlacedWord], g: int, f: int) -> tuple[range, range]:
    """Each side's words in the shortest stretch of text from here that no multiword token sticks out of."""
    if gold[g].is_multiword:
        end = gold[g].end
        if not found[f].is_multiword and found[f].start < gold[g].start:
            f += 1
    else:
        end = found[f].end
        if gold[g].start < found[f].start:
            g += 1

    first_gold = g
    first_found = f
    while _is_within(gold, g, end) or _is_within(found, f, end):
        if g < len(gold) and (f == len(found) or gold[g].start <= found[f].start):
            word = gold[g]
            g += 1
        else:
            word = found[f]
            f += 1
        if word.is_multiword:
            end = max(end, word.end)
    return range(first_gold, g), range(first_found, f)


def _is_within(words: list[PlacedWord], position: int, end: int) -> bool:
    if position == len(words):
        return False
    word = words[position]
    return word.start < end if word.is_multiword else word.end <= end


def _longest_common_subsequence(first: list[str], second: list[str]) -> list[tuple[int, int]]:
    """The positions of its words on each side."""
    # longest[j] is the answer for first[i:] and second[j:], and later[j] that for first[i + 1:].
    longest: list[list[tuple[int, int]]] = [[]] * (len(second) + 1)
    for i in reversed(range(len(first))):
        later = longest.copy()
        for j in reversed(range(len(second))):
            longest[j] = [(i, j), *later[j + 1]] if first[i] == second[j] else max(later[j], longest[j + 1], key=len)
    return longest[0]
