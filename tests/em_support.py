"""What the tests of training on untagged text share."""

import json
from itertools import product
from pathlib import Path

from support import SAMPLE_TEXT, json_lines

from hmmtag.hmm.tables import Origin, Settings
from hmmtag.text.batch import Batch
from hmmtag.training.corpus import read_corpus
from hmmtag.training.em.estimation import Estimator
from hmmtag.training.em.knowledge import from_dictionary
from hmmtag.training.options import Choices

TEXT = "a b c\nd\nb b a d\nc a\n"
SENTENCES = [line.split() for line in TEXT.splitlines()]
DICTIONARY = {"a": {"X", "Y"}, "b": {"Y", "Z"}, "c": {"X"}, "d": {"X", "Y", "Z"}}
# The number that follows those of X, Y and Z.
BOUNDARY = 3


def trained(run, *flags, text=TEXT):
    """The tables of the model that `train-em` writes to m.hmm."""
    run("train-em", "--from", "tokens", "-o", "m.hmm", *flags, stdin=text)
    return json.loads(run("inspect", "-m", "m.hmm", "--json").out)


def log_of(run, *flags):
    """The log of training m.hmm on the sample text."""
    run("train-em", SAMPLE_TEXT, "-o", "m.hmm", "--log", "log.jsonl", *flags)
    return json_lines(Path("log.jsonl").read_text())


def objectives_of(log):
    return [record["objective"] for record in log]


def corpus_of(sentences):
    return read_corpus([Batch.of([list(words) for words in sentences])], "text")


def knowledge_of(sentences):
    return from_dictionary(corpus_of(sentences), DICTIONARY, 0)


def estimator_of(knowledge, **choices):
    initial = knowledge.initial
    return Estimator(knowledge, initial.settings if initial else Settings(), Origin(), Choices(**choices))


def taggings(words):
    """Every sequence of tag numbers that the dictionary allows."""
    choices = [sorted("XYZ".index(tag) for tag in DICTIONARY[word]) for word in words]
    return product(*choices)


def trigrams_of(tags):
    padded = [BOUNDARY, BOUNDARY, *tags, BOUNDARY]
    return list(zip(padded, padded[1:], padded[2:]))
