"""Every command on every kind of input, to every format, with each kind of model and with pairs of flags."""

import json
import random
import re
from itertools import product
from pathlib import Path

import pytest
from support import EXAMPLES, ROOT, SAMPLE, write

import hmmtag
from hmmtag.formats import nltk_corpora
from hmmtag.formats.registry import OUTPUT_FORMATS

WORDS = ["Owls", "hoot", "loudly"]
TAGS = ["NOUN", "VERB", "ADV"]
PAIRS = list(zip(WORDS, TAGS))
CONLLU = "".join(f"{n}\t{w}\t{w.lower()}\t{t}\tx\tA=B\t_\t_\t_\t_\n" for n, (w, t) in enumerate(PAIRS, 1)) + "\n"
# Each input's content, and the flags that it needs.
INPUTS = {
    "a.txt": ("Owls hoot loudly\n", []),
    "prose.txt": ("Owls hoot\nloudly\n", ["--from", "text"]),
    "tokens.txt": ("Owls hoot loudly\n", ["--from", "tokens"]),
    "a.pos": (" ".join(map("/".join, PAIRS)) + "\n", []),
    "a.tsv": ("".join(f"{word}\t{tag}\n" for word, tag in PAIRS), []),
    "a.csv": ("word,tag\n" + "".join(f"{word},{tag}\n" for word, tag in PAIRS), []),
    "texts.csv": ("id,text\n1,Owls hoot loudly\n", ["--text-column", "text"]),
    "a.jsonl": (json.dumps({"tokens": WORDS, "tags": TAGS}) + "\n", []),
    "texts.jsonl": ('{"id": 1, "text": "Owls hoot loudly"}\n', ["--text-column", "text"]),
    "a.conllu": (CONLLU, []),
    "a.vrt": ("<s>\n" + "".join(f"{word}\t{tag}\n" for word, tag in PAIRS) + "</s>\n", []),
    "a.mrg": ("(S (NOUN Owls) (VERB hoot) (ADV loudly))\n", []),
    "a.xml": ("<p>Owls hoot loudly</p>\n", []),
    "words.xml": ("<s>" + " ".join(f'<w pos="{tag}">{word}</w>' for word, tag in PAIRS) + "</s>\n", []),
    "a.html": ("<p>Owls <b>hoot</b> loudly\n", []),
    "a.srt": ("1\n00:00:01,000 --> 00:00:02,000\nOwls hoot loudly\n", []),
    "folder": (None, []),
    "nltk:tiny": (None, []),
}
READING = [["--part", "0:100"], ["--tagset", "universal"], ["--dictionary", "mine.tsv"], ["--jobs", "2"]]
WRITING = [["--lemmas"], ["--offsets"], ["--structure"], ["--keep-columns", "all"], ["--skip", "note"]]
FLAGS = {
    "tag": [
        *READING,
        *WRITING,
        *(["--full"], ["--xpos"], ["--feats"], ["--confidence"], ["--probabilities"], ["--mark-unknown"]),
        *(["--keep-tags"], ["--least-sure", "1"], ["--nbest", "2"], ["--beam", "2"], ["--decoder", "posterior"]),
    ],
    "convert": [*READING, *WRITING],
    "evaluate": [*READING, ["--raw"], ["--json"], ["--report", "r.html"], ["--column", "xpos"]],
    "score": [*READING, ["--joint"], ["--json"]],
    "check": [*READING, ["--folds", "2"], ["--curve"], ["--json"], ["--textbook"], ["--report", "r.html"]],
    "train-supervised": [*READING, ["--textbook"], ["--context", "window"], ["--column", "upos+feats"]],
    "train-em": [*READING, ["--labelled", str(SAMPLE)], ["--textbook"], ["--method", "hard"], ["--iterations", "1"]],
}
MODELS = [
    *sorted(map(str, (ROOT / "tests/models").glob("*.hmm"))),
    str(EXAMPLES / "janet.json"),
    str(EXAMPLES / "temperatures.json"),
]


@pytest.fixture(autouse=True)
def _inputs(_in_an_empty_folder, monkeypatch):
    import nltk
    from nltk.corpus.reader import TaggedCorpusReader

    for name, (content, _) in INPUTS.items():
        if content:
            write(name, content)
    Path("folder").mkdir()
    write("folder/a.conllu", CONLLU)
    write("mine.tsv", "hoot\tVERB\thoot\n")
    monkeypatch.setattr(nltk.data, "path", [*nltk.data.path, str(Path.cwd())])
    monkeypatch.setattr(nltk_corpora, "_corpora", lambda: {"tiny": TaggedCorpusReader(str(Path.cwd()), ["a.pos"])})


def outcome_of(run, *arguments):
    """A traceback fails the test by itself."""
    outcome = run(*arguments, code=None)
    if outcome.code:
        errors = [line for line in outcome.err.splitlines() if not re.match("warning|note|Usage|Try|$", line)]
        assert outcome.code in (1, 2) and len(errors) == 1, (arguments, outcome.err)
    return outcome


@pytest.mark.parametrize(("name", "to"), product(INPUTS, OUTPUT_FORMATS))
def test_the_main_job_loses_no_word_and_its_output_reads_back(run, name, to):
    outcome = outcome_of(run, "tag", name, *INPUTS[name][1], "--to", to, "-m", MODELS[0], "-o", "out")
    if to == "xml" and not name.endswith(("xml", "html")):
        assert outcome.code == 2
        return
    assert outcome.code == 0, outcome.err
    assert run("convert", "out", "--from", to, "--to", "tokens").out.split() == WORDS


@pytest.mark.parametrize(("command", "name"), product(FLAGS, INPUTS))
def test_pairs_of_flags_give_a_result_or_one_clear_error(run, command, name):
    generator = random.Random(f"{command} {name}")
    for model in MODELS if command == "tag" else generator.sample(MODELS, 2):
        flags = [word for flag in generator.sample(FLAGS[command], 2) for word in flag]
        if command in ("tag", "convert"):
            flags += ["--to", generator.choice(OUTPUT_FORMATS)]
        if command.startswith("train"):
            flags += ["-o", "m.hmm", *generator.choice([[], ["--init", model]])]
        elif command != "check":
            flags += ["-m", model]
        outcome = outcome_of(run, command, name, *INPUTS[name][1], *flags)
        if not outcome.code and command in ("tag", "convert"):
            assert all(word in outcome.out for word in WORDS), flags
        if not outcome.code and command.startswith("train"):
            assert hmmtag.load("m.hmm").tags
