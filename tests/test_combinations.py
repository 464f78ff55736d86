"""Every command on every kind of input, to every format, with each kind of model and with pairs of flags."""

import json
import os
import random
import re
from itertools import combinations, product
from pathlib import Path

import pytest
from support import EXAMPLES, ROOT, write

import hmmtag
from hmmtag.formats import nltk_corpora
from hmmtag.formats.options import OUTPUT_FORMATS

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
UNTAGGED = {"a.txt", "prose.txt", "tokens.txt", "texts.csv", "texts.jsonl", "a.xml", "a.html", "a.srt"}
TAGGED = INPUTS.keys() - UNTAGGED

READING = ["--part 0:100", "--tagset universal", "--jobs 2"]
WRITING = ["--dictionary mine.tsv", "--structure", "--keep-columns all", "--skip note"]
ADDING = ["--lemmas", "--full", "--xpos", "--feats", "--confidence", "--offsets", "--probabilities", "--mark-unknown"]
DECODING = ["--keep-tags", "--least-sure 1", "--nbest 2", "--beam 2", "--decoder posterior"]
TRAINING = [*READING, "--dictionary mine.tsv", "--textbook", "--context window"]
FLAGS = {
    "tag": [*READING, *WRITING, *ADDING, *DECODING],
    "convert": [*READING, *WRITING],
    "evaluate": [*READING, "--dictionary mine.tsv", "--raw", "--json", "--report r.html"],
    "score": ["--part 0:100", "--jobs 2", "--joint", "--json"],
    "check": [*TRAINING, "--curve", "--json", "--report r.html"],
    "train-supervised": [*TRAINING, "--column upos+feats"],
    "train-em": ["--part 0:100", "--jobs 2", "--dictionary mine.tsv", "--textbook", "--method hard", "--iterations 1"],
}
# Any two flags of a command work together on any input, but for what these two tables say.
ONLY_FOR = {
    **dict.fromkeys(["evaluate", "check", "train-supervised", "--joint"], TAGGED),
    "--keep-columns all": {"a.tsv", "a.csv", "a.jsonl", "texts.csv", "texts.jsonl"},
    "--skip note": {"a.xml", "words.xml", "a.html"},
    "--offsets": UNTAGGED - {"a.srt"} | {"words.xml"},
    "--raw": {"a.conllu", "folder"},
}
CLASHES = [
    ("tag", "--tagset universal", "--nbest 2"),
    ("tag", "--nbest 2", "--beam 2"),
    ("tag", "--nbest 2", "--decoder posterior"),
    ("tag", "--beam 2", "--decoder posterior"),
    ("evaluate", "--raw", "--report r.html"),
    ("train-em", "--textbook", "--method hard"),
]
MODELS = [*sorted((ROOT / "tests/models").glob("*.hmm")), EXAMPLES / "janet.json"]
FULL_MODEL = ROOT / "tests/models/format-3-every-part.hmm"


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


def fits(command_or_flag, name):
    return name in ONLY_FOR.get(command_or_flag, INPUTS)


def command_line(command, name, *flags, model=FULL_MODEL):
    needed = {
        "tag": ["-m", model, "--to", "vrt"],
        "convert": ["--to", "vrt"],
        # Two folds take two sentences.
        "check": [name, "--folds", 2],
        "train-supervised": ["-o", "m.hmm"],
        "train-em": ["--init", model, "-o", "m.hmm"],
    }
    return [command, name, *INPUTS[name][1], *needed.get(command, ["-m", model]), *" ".join(flags).split()]


@pytest.mark.parametrize("name", INPUTS)
def test_the_main_job_loses_no_word_and_its_output_reads_back(run, name):
    for to in OUTPUT_FORMATS:
        can_write = to != "xml" or name.endswith(("xml", "html"))
        run("tag", name, *INPUTS[name][1], "--to", to, "-m", MODELS[0], "-o", "out", code=0 if can_write else 2)
        if can_write:
            assert run("convert", "out", "--from", to, "--to", "tokens").out.split() == WORDS, to


@pytest.mark.parametrize(("command", "name"), [case for case in product(FLAGS, INPUTS) if fits(*case)])
def test_pairs_of_flags_work(run, command, name):
    """A sample of the pairs. Set HMMTAG_ALL_PAIRS to try them all."""
    fitting = [flag for flag in FLAGS[command] if fits(flag, name)]
    pairs = [pair for pair in combinations(fitting, 2) if (command, *pair) not in CLASHES]
    if not os.environ.get("HMMTAG_ALL_PAIRS"):
        pairs = random.Random(f"{command} {name}").sample(pairs, 6 if command == "tag" else 1)
    for pair in pairs:
        output = run(*command_line(command, name, *pair)).out
        if command in ("tag", "convert"):
            assert all(word in output for word in WORDS), pair
        elif command.startswith("train"):
            assert hmmtag.load("m.hmm").tags, pair
        else:
            assert re.search(r"\d", output), pair


@pytest.mark.parametrize("clash", CLASHES, ids=" ".join)
def test_the_other_pairs_are_refused(run, clash):
    command, *pair = clash
    error = run(*command_line(command, "a.conllu", *pair), code=2).err
    assert all(flag.split()[0] in error for flag in pair)


@pytest.mark.parametrize("model", MODELS, ids=lambda path: path.name)
def test_the_flags_that_need_no_part_of_a_model_work_with_every_model(run, model):
    write("a.txt", "1 2 3\n")
    for flag in [*DECODING, "--confidence --offsets --probabilities --mark-unknown"]:
        assert run(*command_line("tag", "a.txt", flag, model=model)).out, flag
