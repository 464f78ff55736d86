"""From gold text and a tagger to the figures. `hmmtag evaluate` and `evaluate` both come here.

From raw text, the tokens, words and sentences may be wrong too. They are scored by the rules of UD's scorer.
"""

import hashlib
import os
import re
import sys
import unicodedata
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from hmmtag import __version__
from hmmtag.annotation.annotator import Annotator
from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Ints
from hmmtag.base.errors import HmmtagError, UsageError, quoted
from hmmtag.base.parallel import ordered_map
from hmmtag.evaluation import scorecard
from hmmtag.evaluation.metrics import Evaluation, RawEvaluation, summarise
from hmmtag.evaluation.scorecard import Comparison, EvaluatedModel, Scorecard, cells_of, count_right, with_output
from hmmtag.formats.conllu import written_text
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches
from hmmtag.storage.tagger_file import model_to_bytes
from hmmtag.text.batch import BATCH_TOKENS, MISSING, Annotations, Batch
from hmmtag.text.chunks import Chunk
from hmmtag.text.encodings import display_name
from hmmtag.text.strings import Strings, encode
from hmmtag.text.tagsets import category_of, feature_set


class Trial(NamedTuple):
    """A tagger, and the gold text that it is tried on."""

    # A model made ready, or the name of a file that holds another tagger's output.
    tagger: Annotator | str
    gold: Iterable[Batch]
    # The gold's name in messages, and how its batches are read.
    source: str
    reading: ReadOptions = ReadOptions()
    jobs: int | None = None

    def on_gold_words(
        self, seed: int = 0, rival: Model | None = None, keeps_examples: bool = False
    ) -> tuple[Evaluation, Scorecard]:
        tagset = self.reading.tagset
        card = Scorecard(self.source, self._model(), tagset, keeps_examples)
        if rival and (rival.origin.induced or (card.model and card.model.origin.induced)):
            raise UsageError("--against does not apply to induced classes; evaluate each model on its own")
        other = EvaluatedModel(Annotator(rival), tagset) if rival else None
        if isinstance(self.tagger, str):
            comparisons = with_output(self.gold, self._read_output(self.tagger), display_name(self.tagger))
        else:
            comparisons = EvaluatedModel(self.tagger, tagset).compare_all(self.gold, self.jobs)
        for comparison in comparisons:
            gold = comparison.gold
            tags = other.spelled_as(gold, other.annotator.annotate(gold, other.request).tags) if other else None
            card.add(comparison, tags)
        card.check()
        signature = self._signature(card.digest.hexdigest(), card.column, against=_digest_of(rival), seed=seed)
        return summarise(card, signature, seed), card

    def from_raw_text(self) -> RawEvaluation:
        gold = read_gold(self.gold, self.source)
        if isinstance(self.tagger, str):
            found = AnalysedText(self._read_output(self.tagger), display_name(self.tagger))
        else:
            found = analysed_by(EvaluatedModel(self.tagger, self.reading.tagset), gold, self.jobs)
        signature = self._signature(gold.digest(), gold.batches[0].column, input="raw")
        return compare(gold, found, Scorecard(self.source, self._model(), self.reading.tagset), signature)

    def _model(self) -> Model | None:
        return None if isinstance(self.tagger, str) else self.tagger.model

    def _read_output(self, path: str) -> Iterator[Batch]:
        """--lemma-column applies to the predictions too, if they are a table that has that column."""
        reading = self.reading.for_another_file()._replace(lemmas=True, morphology=True)
        with_column = reading._replace(lemma_column=self.reading.lemma_column)
        if with_column.lemma_column and os.path.isfile(path):
            with suppress(HmmtagError, StopIteration):
                if next(read_batches([path], with_column._replace(tagset=None))).format in ("tsv", "csv", "vrt"):
                    reading = with_column
        return read_batches([path], reading)

    def _signature(self, data_digest: str, gold_column: str | None, **more: object) -> str:
        reading = self.reading._replace(column=self.reading.column or gold_column)
        parts = {"version": __version__, "model": _digest_of(self._model()), "data": data_digest[:12]}
        parts |= {name: getattr(reading, name) for name in ("column", "word_column", "lemma_column", "part", "tagset")}
        named = {name.replace("_", "-"): value for name, value in (parts | more).items() if value is not None}
        return "|".join(f"{name}:{value}" for name, value in named.items())


def _digest_of(model: Model | None) -> str | None:
    return hashlib.sha256(model_to_bytes(model)).hexdigest()[:12] if model else None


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

    def is_within(self, end: int) -> bool:
        return self.start < end if self.is_multiword else self.end <= end


class AnalysedText:
    """One side's view of the whole text. Spans count its characters, without white space."""

    def __init__(self, batches: Iterable[Batch], source: str) -> None:
        self.batches = [batch for batch in batches if batch.sentence_count]
        self.source = source
        self.text = ""
        self.tokens: list[Span] = []
        self.sentences: list[Span] = []
        self.words: list[PlacedWord] = []
        for batch in self.batches:
            self._add(batch)

    def _add(self, batch: Batch) -> None:
        tokens = written_text(batch).tokens if batch.format == "conllu" else batch.typed()
        forms = [_visible(form) for form in tokens.forms.tolist()]
        offsets = list(accumulate(map(len, forms), initial=len(self.text)))
        self.text += "".join(forms)
        self.tokens += pairwise(offsets)
        self.sentences += pairwise(offsets[token] for token in np.searchsorted(tokens.bounds, batch.bounds))
        words = batch.words.tolist()
        for span, (first, last) in zip(pairwise(offsets), pairwise(tokens.bounds.tolist())):
            self.words += [PlacedWord(word, *span, is_multiword=last - first > 1) for word in words[first:last]]

    def cells(self, column: str) -> Strings:
        return Strings.joined([cells_of(batch, column) for batch in self.batches])

    def as_batch(self, positions: Ints) -> Batch:
        """These words with their labels, as one sentence."""
        names = "words", *scorecard.SCORED_COLUMNS
        words, tags, lemmas, xpos, feats = (self.cells(name).take(positions) for name in names)
        batch = Batch(words, np.array([0, len(words)]), tags, self.source, column=self.batches[0].column)
        return batch._replace(lemmas=lemmas, xpos=xpos, feats=feats)

    def digest(self) -> str:
        labelled = b"".join(map(scorecard.fingerprint, self.batches))
        return hashlib.sha256(labelled + encode(raw_text(self.batches))).hexdigest()

    def place(self, character: int) -> str:
        """`FILE:LINE` of the word that has this character, or else of the last word."""
        word = min(bisect_right([word.end for word in self.words], character), len(self.words) - 1)
        for batch in self.batches:
            if word < len(batch.words):
                break
            word -= len(batch.words)
        return batch.place(word)


def read_gold(batches: Iterable[Batch], source: str) -> AnalysedText:
    gold = AnalysedText(map(_with_raw_text, batches), source)
    if not gold.words or not gold.cells("tags").differs_from(MISSING).any():
        raise scorecard.nothing_to_score(source, has_words=bool(gold.words))
    return gold


def analysed_by(evaluated: EvaluatedModel, gold: AnalysedText, jobs: int | None) -> AnalysedText:
    """The gold's raw text as the model cuts and annotates it."""

    def analyse(batch: Batch) -> Batch:
        found = evaluated.annotate(batch, like=gold.batches[0])
        tags, xpos, feats = (labels.strings() if labels else None for labels in (found.tags, found.xpos, found.feats))
        return batch._replace(tags=tags, lemmas=found.lemmas, xpos=xpos, feats=feats)

    text = Chunk(encode(raw_text(gold.batches)), gold.batches[0].source)
    whole = evaluated.annotator.splitter.split(text, "text")
    parts = (part for part in whole.parts(BATCH_TOKENS) if part.sentence_count)
    return AnalysedText(ordered_map(analyse, parts, jobs), "the model's output")


def raw_text(gold: list[Batch]) -> str:
    """Running prose, with a blank line before each input and wherever the gold marks a paragraph.

    Other sentences follow a space, or in Chinese and Japanese nothing. `SpaceAfter` at a sentence's end cannot say
    which: Thai treebanks deny the space there, and Japanese ones do not.
    """
    is_wide = re.compile("[\u3000-\u9fff\uff61-\uff9f]").search
    pieces = []
    source = None
    for batch in gold:
        written = written_text(batch)
        has_spaces = np.delete(written.space_after, written.bounds[1:] - 1)
        is_spaced = 2 * has_spaces.sum() > len(has_spaces)
        for text, starts_paragraph in zip(written.sentences().tolist(), written.starts_paragraph):
            space = " " if is_spaced or not is_wide(text) else ""
            pieces += ["\n\n" if starts_paragraph or batch.source != source else space, text]
            source = batch.source
    return "".join(pieces).lstrip("\n") + "\n"


def compare(gold: AnalysedText, found: AnalysedText, card: Scorecard, signature: str) -> RawEvaluation:
    """The words that match are scored on the empty `card`, as the gold's own words would be."""
    _check_characters(gold, found)
    gold_words, found_words = np.array(align_words(gold.words, found.words), np.int64).reshape(-1, 2).T
    card.features_of = _universal_features
    if len(gold_words):
        card.add(Comparison(gold.as_batch(gold_words), Annotations.given_in(found.as_batch(found_words))))
    right = card.right_words()
    right.pop("all_tags", None)
    if card.pairs:
        card.check()
    if not (card.pairs and card.has_classes()):
        spelling = card.model.own_spelling if card.model else str
        right["tag"] = count_right(card.pairs, _universal_tag if card.has_features_in_tags() else spelling)

    # What counts on the predicted side is a word that is aligned with a labelled one, or else begins in one.
    is_labelled = gold.cells("tags").differs_from(MISSING)
    ends = [word.end for word in gold.words[:-1]]
    gold_word_of = np.searchsorted(ends, [word.start for word in found.words], "right")
    gold_word_of[found_words] = gold_words
    scored_words = int(is_labelled.sum() + is_labelled[gold_word_of].sum())
    scores = {f"{name}_f1": 2 * count / scored_words for name, count in right.items() if name != "all_tags"}
    return RawEvaluation(
        token_f1=_span_f1(gold.tokens, found.tokens),
        word_f1=2 * len(gold_words) / (len(gold.words) + len(found.words)),
        sentence_f1=_span_f1(gold.sentences, found.sentences),
        **{"tag_f1": None, "lemma_f1": None} | scores,
        tokens=len(gold.tokens),
        words=len(gold.words),
        sentences=len(gold.sentences),
        signature=signature,
    )


def _with_raw_text(batch: Batch) -> Batch:
    if batch.sentence_count and batch.format != "conllu":
        problem = "--raw needs gold in CoNLL-U, which records the spacing of the text"
        raise HmmtagError(f"{batch.place(0)}: {problem}; drop --raw to tag the gold's own words")
    return batch._replace(tags=cells_of(batch, "tags"))


def _visible(form: str) -> str:
    """Tokenisers differ in where they leave spaces and formatting characters, so these do not count."""
    return form if form.isalnum() else "".join(filter(_is_visible, form))


@cache
def _is_visible(character: str) -> bool:
    return not character.isspace() and unicodedata.category(character) != "Cf"


def _check_characters(gold: AnalysedText, found: AnalysedText) -> None:
    expected, given = gold.text, found.text
    if given == expected:
        return
    advice = "tag the gold's raw text, and write CoNLL-U if tokens are cut into words"
    if not found.words:
        raise HmmtagError(f"{found.source}: there are no words here; {advice}")
    differences = (position for position, (one, other) in enumerate(zip(expected, given)) if one != other)
    at = next(differences, min(len(expected), len(given)))
    rests = [quoted(text[at : at + 20]) if at < len(text) else "nothing" for text in (given, expected)]
    problem = f"the text goes on with {rests[0]}, but the gold with {rests[1]}, at {gold.place(at)}"
    raise HmmtagError(f"{found.place(at)}: {problem}; {advice}")


def _universal_features(label: str) -> frozenset[str]:
    """Of a FEATS cell, or of a tag with features."""
    return frozenset(feature for feature in feature_set(label) if feature.partition("=")[0] in UNIVERSAL_FEATURES)


def _universal_tag(tag: str) -> tuple[str, frozenset[str]]:
    return category_of(tag), _universal_features(tag)


def _span_f1(gold: list[Span], found: list[Span]) -> float:
    return 2 * (Counter(gold) & Counter(found)).total() / (len(gold) + len(found))


def align_words(gold: list[PlacedWord], found: list[PlacedWord]) -> list[tuple[int, int]]:
    """Pairs of positions. Words match by their place; in and around multiword tokens, by their forms."""
    last = PlacedWord("", sys.maxsize, sys.maxsize, is_multiword=False)
    gold, found = [*gold, last], [*found, last]
    pairs = []
    g = f = 0
    while gold[g] is not last and found[f] is not last:
        if gold[g].is_multiword or found[f].is_multiword:
            gold_run, found_run = _multiword_span(gold, found, g, f)
            gold_forms = [gold[number].form.lower() for number in gold_run]
            found_forms = [found[number].form.lower() for number in found_run]
            pairs += [(gold_run[i], found_run[j]) for i, j in _longest_common_subsequence(gold_forms, found_forms)]
            g, f = gold_run.stop, found_run.stop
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

    first_gold, first_found = g, f
    while gold[g].is_within(end) or found[f].is_within(end):
        if gold[g].start <= found[f].start:
            word = gold[g]
            g += 1
        else:
            word = found[f]
            f += 1
        if word.is_multiword:
            end = max(end, word.end)
    return range(first_gold, g), range(first_found, f)


def _longest_common_subsequence(first: list[str], second: list[str]) -> list[tuple[int, int]]:
    """The positions of its words on each side."""
    # longest[j] is the answer for first[i:] and second[j:], and later[j] that for first[i + 1:].
    longest: list[list[tuple[int, int]]] = [[]] * (len(second) + 1)
    for i in reversed(range(len(first))):
        later = longest.copy()
        for j in reversed(range(len(second))):
            longest[j] = [(i, j), *later[j + 1]] if first[i] == second[j] else max(later[j], longest[j + 1], key=len)
    return longest[0]
