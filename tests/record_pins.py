"""Record what each saved model in tests/models answers on the texts in tests/pins.

A saved model must keep its answers, so run this only after changing a rule on purpose, and only for the kind of
answer that the rule bears on. It shows each row that changes: python tests/record_pins.py [labels] [cuts] [scores]
"""

import difflib
import gzip
import sys
from pathlib import Path

import hmmtag

PINS = Path(__file__).resolve().parent / "pins"
MODELS = sorted((PINS.parent / "models").glob("*.hmm"))


def text_for(model, ending):
    language = "chinese" if "without-spaces" in model.name else "english"
    return (PINS / f"{language}.{ending}").read_text(encoding="utf-8")


def sentences_for(model):
    return [line.split(" ") for line in text_for(model, "tokens").splitlines()]


def labels(model):
    """Every column of each given token, so that the cutting has no part in it."""
    sentences = hmmtag.load(model).annotate(sentences_for(model), full=True, confidence=True)
    return [
        [word.form, word.tag, word.lemma or "_", word.xpos or "_", word.feats or "_", f"{word.confidence:.4f}"]
        for sentence in sentences
        for word in sentence
    ]


def cuts(model):
    return hmmtag.tokenize(text_for(model, "txt"), hmmtag.load(model))


def scores(model):
    """Each sentence's log probability, alone and with its best tags."""
    tagger = hmmtag.load(model)
    sentences = sentences_for(model)
    return [
        [*words[:3], f"{tagger.score(words):.4f}", f"{tagger.score(words, tags):.4f}"]
        for words, tags in zip(sentences, tagger.predict(sentences))
    ]


KINDS = {"labels": labels, "cuts": cuts, "scores": scores}


def pin_of(model, kind):
    return PINS / kind / f"{model.stem}.tsv.gz"


def recorded(model, kind):
    return [line.split("\t") for line in gzip.decompress(pin_of(model, kind).read_bytes()).decode().splitlines()]


def record(model, kind):
    pin = pin_of(model, kind)
    lines = list(map("\t".join, KINDS[kind](model)))
    if pin.exists():
        before = list(map("\t".join, recorded(model, kind)))
        if before == lines:
            return
        print(*difflib.unified_diff(before, lines, str(pin), "now", n=0, lineterm=""), sep="\n")
    pin.parent.mkdir(exist_ok=True)
    pin.write_bytes(gzip.compress("".join(f"{line}\n" for line in lines).encode(), mtime=0))


if __name__ == "__main__":
    for kind in sys.argv[1:] or KINDS:
        for model in MODELS:
            record(model, kind)
