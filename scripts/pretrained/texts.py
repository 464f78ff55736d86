"""The English text that the teacher labels."""

import random
import re
import sys
from collections.abc import Iterable, Iterator

import hmmtag
from scripts.pretrained.sources import is_contact_detail

SEED = 0
# Verse and scripture are there for their old forms, and should not outweigh prose. Shakespeare is in old spelling.
WORDS_OF_BOOK = {
    **dict.fromkeys(("austen-emma", "austen-sense", "edgeworth-parents", "melville-moby_dick"), 130_000),
    **dict.fromkeys(("bryant-stories", "burgess-busterbrown", "chesterton-ball", "chesterton-brown"), 100_000),
    **dict.fromkeys(("blake-poems", "milton-paradise", "whitman-leaves"), 25_000),
    "bible-kjv": 50_000,
}
WORDS_OF_SPEECHES = 350_000
# Longer sentences are mostly lists, or were cut badly.
MOST_WORDS = 85

# A source's name, and the words of one of its sentences.
Sentence = tuple[str, list[str]]


def prose_sentences(text: str, tagger: hmmtag.Tagger) -> Iterator[list[str]]:
    # Verse numbers, and the underscores that stand for italics.
    text = re.sub(r"\b\d+:\d+ |_", "", text).replace("`", "'")
    words: list[str] = []
    for sentence in tagger.analyze(text):
        words += [word.form for word in sentence]
        # A stanza or a salutation may end in a comma, and its sentence goes on.
        if words[-1] != ",":
            yield words
            words = []


def masc_sentences(tagged: str, tagger: hmmtag.Tagger) -> Iterator[list[str]]:
    """MASC has a sentence on each line. Its tags are dropped, and its words are cut again as the treebank would."""
    for line in tagged.splitlines():
        text = " ".join(token.rpartition("_")[0] for token in line.split())
        text = re.sub(r" ’ (?=(s|t|d|m|ll|re|ve)\b)", "’", text)
        text = re.sub(r" (?=(n't|'s|'d|'m|'ll|'re|'ve)\b)", "", text)
        yield [word.form for sentence in tagger.analyze(text) for word in sentence]


def is_usable(words: list[str]) -> bool:
    """Tables, mail headers and contact details are left out."""
    has_letters = [any(map(str.isalpha, word)) for word in words]
    is_prose = 0 < len(words) <= min(MOST_WORDS, 2.5 * sum(has_letters))
    return is_prose and not any(" " in word or is_contact_detail(word) for word in words)


def sample(source: str, sentences: Iterable[list[str]], most_words: int = sys.maxsize) -> Iterator[Sentence]:
    """Distinct usable sentences, drawn at random until they have about `most_words`."""
    distinct = list({tuple(words): words for words in sentences}.values())
    random.Random(SEED).shuffle(distinct)
    for words in filter(is_usable, distinct):
        if most_words <= 0:
            return
        most_words -= len(words)
        yield source, words


def training_sentences(tagger: hmmtag.Tagger) -> Iterator[Sentence]:
    from nltk.corpus import gutenberg, masc_tagged, state_union

    for genre in masc_tagged.categories():
        yield from sample(f"masc/{genre}", masc_sentences(masc_tagged.raw(categories=genre), tagger))
    # The speeches have a paragraph on each line. What is not ASCII in them is in a wrong encoding.
    speeches = "\n\n".join(filter(str.isascii, state_union.raw().splitlines()))
    yield from sample("state_union", prose_sentences(speeches, tagger), WORDS_OF_SPEECHES)
    for book, most_words in WORDS_OF_BOOK.items():
        yield from sample(f"gutenberg/{book}", prose_sentences(gutenberg.raw(f"{book}.txt"), tagger), most_words)
