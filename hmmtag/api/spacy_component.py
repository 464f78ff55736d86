"""The component that `nlp.add_pipe("hmmtag")` makes. spaCy finds it by an entry point; hmmtag never imports it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.parts_of_speech import IDS as UNIVERSAL_TAGS
from spacy.scorer import Scorer
from spacy.tokens import Doc, Token
from spacy.training import Example
from spacy.util import minibatch

from hmmtag.api.reading import load
from hmmtag.base.errors import HmmtagError
from hmmtag.storage.tagger_file import model_from_bytes, model_to_bytes
from hmmtag.tagger import Tagger
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.tagsets import category_of
from hmmtag.text.word import Word
from hmmtag.tokenizer.splitter import split_strings

_MODEL_FILE = "model.hmm"
_CONTENT_TAGS = {"ADJ", "ADV", "NOUN", "NUM", "PROPN", "VERB"}


@Language.factory(
    "hmmtag",
    default_config={"model": None, "dictionary": None},
    assigns=["token.pos", "token.tag", "token.morph", "token.lemma", "token.is_sent_start"],
    default_score_weights={"pos_acc": 0.25, "tag_acc": 0.25, "morph_acc": 0.25, "lemma_acc": 0.25, "sents_f": 0.0},
)
def make_component(nlp: Language, name: str, model: str | None, dictionary: str | dict[str, Any] | None) -> "Component":
    if model is None and nlp.lang != "en":
        advice = f'''give config={{"model": "{nlp.lang}"}} after `hmmtag download {nlp.lang}`, or a model's file'''
        raise HmmtagError(f"the default model is English, but the pipeline's language is {nlp.lang}; {advice}")
    return Component(model or "en", dictionary)


class Component:
    """Fills `pos_`, `tag_`, `morph` and `lemma_` on spaCy's own tokens, and the sentence bounds that are not set."""

    def __init__(self, model: str, dictionary: str | dict[str, Any] | None = None) -> None:
        self._model_name = model
        self._dictionary = dictionary

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"tagger": self.tagger}

    @cached_property
    def tagger(self) -> Tagger:
        # A saved pipeline brings its own copy, and the files that its config names may be gone.
        return load(self._model_name, dictionary=self._dictionary)

    def __call__(self, doc: Doc) -> Doc:
        return next(self.pipe([doc]))

    def pipe(self, docs: Iterable[Doc], batch_size: int = 1000) -> Iterator[Doc]:
        for batch in minibatch(docs, batch_size):
            cut, text_bounds = split_strings([doc.text for doc in batch], self.tagger._splitter)
            sentences = []
            for doc, (first, last) in zip(batch, pairwise(text_bounds.tolist())):
                sentences += _sentences_of(doc, cut.sentences(first, last))
            forms = [[form for _, words in sentence for form in words] for sentence in sentences]
            for sentence, annotated in zip(sentences, map(iter, self.tagger.annotate(forms, full=True))):
                for token, words in sentence:
                    _annotate(token, _main_word([next(annotated) for _ in words]))
            for token in (token for doc in batch for token in doc if token.is_space):
                token.pos_, token.tag_, token.lemma_ = "SPACE", "_SP", token.text
            yield from batch

    def score(self, examples: Iterable[Example], **settings: Any) -> dict[str, Any]:
        """What `nlp.evaluate` reports."""
        examples = list(examples)
        scores = Scorer.score_spans(examples, "sents", has_annotation=lambda doc: doc.has_annotation("SENT_START"))
        scores.pop("sents_per_type", None)
        for attribute in "pos", "tag", "lemma":
            scores |= Scorer.score_token_attr(examples, attribute, **settings)
        return scores | Scorer.score_token_attr(examples, "morph", getter=lambda token, _: token.morph.key, **settings)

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


def _sentences_of(doc: Doc, cut: Batch) -> list[list[tuple[Token, list[str]]]]:
    """Each token with its words. `cut` is the text as the model cuts it, which knows when French `des` is `de les`."""
    assert cut.offsets is not None
    words_at = defaultdict(list)
    for word, (start, end) in zip(cut.words.tolist(), cut.offsets.tolist()):
        words_at[start, end].append(word)
    sentence_starts = set(cut.offsets[cut.bounds[:-1], 0].tolist())
    may_set_bounds = not doc.has_annotation("DEP")
    sentences: list[list[tuple[Token, list[str]]]] = []
    for token in doc:
        if token.is_sent_start is None and may_set_bounds:
            token.is_sent_start = token.idx in sentence_starts and any(sentences)
        if token.is_sent_start or not sentences:
            sentences.append([])
        if not token.is_space:
            words = words_at.get((token.idx, token.idx + len(token)), [])
            sentences[-1].append((token, words if len(words) > 1 else [token.text]))
    return [sentence for sentence in sentences if sentence]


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
