"""The component that `nlp.add_pipe("hmmtag")` makes. spaCy finds it by an entry point; hmmtag never imports it."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path

from spacy.language import Language
from spacy.parts_of_speech import IDS as UNIVERSAL_TAGS
from spacy.tokens import Doc, Token
from spacy.util import minibatch

from hmmtag.api.reading import load
from hmmtag.storage.tagger_file import model_from_bytes, model_to_bytes
from hmmtag.tagger import Tagger
from hmmtag.text.batch import MISSING
from hmmtag.text.tags import category_of
from hmmtag.text.word import Word
from hmmtag.tokenizer.learnt import listed_words

_MODEL_FILE = "model.hmm"
_CONTENT_TAGS = {"ADJ", "ADV", "NOUN", "NUM", "PROPN", "VERB"}
_FINAL_MARKS = set(".!?…。！？।؟")


@Language.factory(
    "hmmtag", default_config={"model": "en"}, assigns=["token.pos", "token.tag", "token.morph", "token.lemma"]
)
def make_component(nlp: Language, name: str, model: str) -> "Component":
    return Component(model)


class Component:
    """Fills `pos_`, `tag_`, `morph` and `lemma_` on spaCy's own tokens, as far as the model has them."""

    def __init__(self, model: str) -> None:
        self._model_name = model

    def __getstate__(self) -> dict[str, object]:
        return {"_model_name": self._model_name, "tagger": self.tagger}

    @cached_property
    def tagger(self) -> Tagger:
        # A saved pipeline brings its own copy, and the file that its config names may be gone.
        return load(self._model_name)

    def __call__(self, doc: Doc) -> Doc:
        return next(self.pipe([doc]))

    def pipe(self, docs: Iterable[Doc], batch_size: int = 1000) -> Iterator[Doc]:
        for batch in minibatch(docs, batch_size):
            sentences = [sentence for doc in batch for sentence in _sentences_of(doc)]
            forms = {token.text: self._words_of(token.text) for tokens in sentences for token in tokens}
            cut = [[form for token in tokens for form in forms[token.text]] for tokens in sentences]
            for tokens, words in zip(sentences, map(iter, self.tagger.annotate(cut, full=True))):
                for token in tokens:
                    _annotate(token, _main_word([next(words) for _ in forms[token.text]]))
            for token in (token for doc in batch for token in doc if token.is_space):
                token.pos_, token.tag_, token.lemma_ = "SPACE", "_SP", token.text
            yield from batch

    def _words_of(self, token: str) -> list[str]:
        """spaCy leaves French `du` whole, but a treebank's model knows only `de` and `le`."""
        tokenizer = self.tagger._model.tokenizer
        return listed_words(tokenizer.multiwords, token) if tokenizer else [token]

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        Path(path).mkdir(exist_ok=True)
        self.tagger.save(Path(path, _MODEL_FILE))

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> "Component":
        vars(self)["tagger"] = load(Path(path, _MODEL_FILE))
        return self

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        return model_to_bytes(self.tagger._model)

    def from_bytes(self, data: bytes, *, exclude: Iterable[str] = ()) -> "Component":
        vars(self)["tagger"] = Tagger(model_from_bytes(data, "the saved pipeline"))
        return self


def _sentences_of(doc: Doc) -> list[list[Token]]:
    """The words of each sentence. Where no earlier component has found sentences, the tagger needs a guess at them."""
    has_sentences = doc.has_annotation("SENT_START")
    sentences: list[list[Token]] = [[]]
    has_ended = False
    for token in doc:
        if token.is_sent_start if has_sentences else has_ended and not _may_close(token):
            sentences.append([])
            has_ended = False
        has_ended = has_ended or token.text in _FINAL_MARKS or token.text.count("\n") > 1
        if not token.is_space:
            sentences[-1].append(token)
    return [sentence for sentence in sentences if sentence]


def _may_close(token: Token) -> bool:
    return token.is_punct and not token.nbor(-1).whitespace_ and not token.nbor(-1).is_space


def _main_word(words: list[Word]) -> Word:
    """The word whose labels a token of several takes: its first content word, or else its first."""
    return next((word for word in words if category_of(word.tag) in _CONTENT_TAGS), words[0])


def _annotate(token: Token, word: Word) -> None:
    # The tags of a `upos+feats` model hold the features.
    category, _, feats = word.tag.partition("|")
    # spaCy allows only the universal tags in `pos_`.
    is_universal = category in UNIVERSAL_TAGS
    if is_universal:
        token.pos_ = category
    token.tag_ = word.xpos if word.xpos and word.xpos != MISSING else word.tag
    if word.feats is not None or (is_universal and feats):
        token.set_morph(word.feats or feats)
    if word.lemma is not None:
        token.lemma_ = word.lemma
