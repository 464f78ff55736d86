"""UDPipe 1 with its default settings, trained without a parser. Trained models are kept, since training is slow."""

import os
import sys
from pathlib import Path

from ufal import udpipe

from benchmarks.common import ROOT

MODELS = Path(os.environ.get("HMMTAG_UDPIPE_MODELS", ROOT / "build" / "udpipe"))


def trained(name: str, conllu: str) -> list[str]:
    """The command that turns raw text on standard input into CoNLL-U."""
    model = MODELS / f"{name}.udpipe"
    if not model.exists():
        MODELS.mkdir(parents=True, exist_ok=True)
        model.write_bytes(_train(conllu))
    return [sys.executable, "-c", _TAG, str(model)]


def _train(conllu: str) -> bytes:
    reader = udpipe.InputFormat.newConlluInputFormat()
    reader.setText(conllu)
    sentences = udpipe.Sentences()
    sentence = udpipe.Sentence()
    while reader.nextSentence(sentence):
        sentences.append(sentence)
        sentence = udpipe.Sentence()
    default, none = udpipe.Trainer.DEFAULT, udpipe.Trainer.NONE
    return udpipe.Trainer.train("morphodita_parsito", sentences, udpipe.Sentences(), default, default, none)


_TAG = """
import sys
from ufal.udpipe import Model, Pipeline
model = Model.load(sys.argv[1])
sys.stdout.write(Pipeline(model, "tokenize", Pipeline.DEFAULT, Pipeline.NONE, "conllu").process(sys.stdin.read()))
"""
