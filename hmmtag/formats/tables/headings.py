"""The headings by which a table's columns are known."""

import re

WORD_HEADINGS = {"word", "words", "token", "tokens", "form", "wordform", "word form", "wort", "mot", "palabra"}
TAG_HEADINGS = {
    *("tag", "tags", "label", "labels", "category", "ner", "chunk", "wortart"),
    *("pos", "upos", "xpos", "cpos", "postag", "pos tag", "part of speech"),
}
LEMMA_HEADINGS = {"lemma", "lemmas", "lemme", "lema"}
SENTENCE_HEADINGS = {"sentence", "sentence #", "sentence id", "sent id", "sent"}
DOCUMENT_HEADINGS = {"doc", "doc id", "document", "document id", "text id", "file", "filename", "file name"}
TEXT_HEADINGS = {"text", "texts", "sentence", "sentences", "review", "comment", "content", "body", "message", "tweet"}
KNOWN_HEADINGS = {
    *(WORD_HEADINGS | TAG_HEADINGS | LEMMA_HEADINGS | SENTENCE_HEADINGS | DOCUMENT_HEADINGS | TEXT_HEADINGS),
    *("id", "index", "feats", "confidence", "known", "probabilities", "start", "end"),
}


def plain_heading(name: str) -> str:
    return re.sub(r"[_\s-]+", " ", name.lower())
