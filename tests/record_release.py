"""Record what a release promises, for test_release.py to hold every later one to.

Run it with the release installed: python tests/record_release.py
"""

import dataclasses
import inspect
import json
import shlex
import subprocess
import sys
from pathlib import Path

import hmmtag
from hmmtag.cli.main import COMMANDS, program

TESTS = Path(__file__).resolve().parent
RELEASES = TESTS / "releases"

TEXT = "The old heron didn't wait. Dr. Reyes saw 42 blorfs!\n\nIt closed.\n"
TAGGED = "The/DET heron/NOUN waits/VERB ./PUNCT\nIt/PRON closed/VERB the/DET bridge/NOUN\n"
CONLLU = (
    "# text = Herons wait\n1\tHerons\theron\tX\tNNS\t_\t2\tnsubj\t_\t_\n2\twait\twait\tX\tVBP\t_\t0\troot\t_\t_\n\n"
)
TEXTS = 'id,text\n7,"Herons wait, and it closed."\n8,The bridge\n'
# A saved model keeps its answers, so these outputs depend on nothing that a release may retrain.
MODEL = "-m models/format-1-default.hmm"
EVERY_PART = "-m models/format-2-every-part.hmm"
EVERY_COLUMN = "-m models/format-3-every-part.hmm"
HAND_WRITTEN = "-m ../corpora/worked-examples/consonant-vowel.json"
RUNS = [
    *[(f"tag {MODEL} --to {to}", TEXT) for to in ("slash", "tsv", "conllu", "jsonl", "tokens")],
    *[(f"tag {MODEL} --nbest 2 --mark-unknown --to {to}", TEXT) for to in ("slash", "tsv", "jsonl")],
    *[(f"tag {MODEL} --probabilities --to {to}", "Herons wait.\n") for to in ("tsv", "jsonl")],
    (f"tag {MODEL} --from text --decoder posterior --separator _", TEXT),
    (f"tag {MODEL} --from tokens --beam 3 --tagset universal", TEXT),
    (f"tag {MODEL} --from tsv", "The\nheron\n\nIt\nclosed\n"),
    (f"tag {MODEL} --from jsonl", '{"id": 7, "tokens": ["The", "heron"]}\n{"id": 8, "tokens": []}\n'),
    (f"tag {MODEL}", CONLLU),
    (f"tag {MODEL} --column xpos", CONLLU),
    (f"score {MODEL}", TEXT),
    (f"score {MODEL} --json", TEXT),
    (f"score {MODEL} --joint", TAGGED),
    (f"evaluate {MODEL} --json", TAGGED),
    *[(f"convert --to {to}", TAGGED) for to in ("slash", "tsv", "conllu", "jsonl", "tokens", "dictionary")],
    ("convert --column xpos --to slash", CONLLU),
    ("convert --part 50:100 --to slash", "(S (DT The) (NN heron))\n(S (PRP It) (VBD closed))\n"),
    (f"sample {HAND_WRITTEN} -n 3 --seed 1", ""),
    (f"inspect {HAND_WRITTEN} --json", ""),
    (f"inspect {HAND_WRITTEN} --sentence 'm o h'", ""),
    *[(f"tag {EVERY_PART} --lemmas --offsets --to {to}", TEXT) for to in ("tsv", "csv", "conllu", "jsonl", "vrt")],
    *[(f"tag {MODEL} --text-column text --from csv --to {to}", TEXTS) for to in ("tsv", "csv", "jsonl", "conllu")],
    (f"tag {MODEL} --from xml", "<doc id='1'><p>Herons <i>wait</i>.</p></doc>\n"),
    *[(f"tag {EVERY_COLUMN} --full --confidence --to {to}", TEXT) for to in ("tsv", "csv", "conllu", "jsonl", "vrt")],
    *[(f"tag {EVERY_COLUMN} --from text --structure --to {to}", TEXT) for to in ("conllu", "vrt")],
    (f"tag {EVERY_COLUMN} --from xml --full --skip note --to xml", "<p><i>Her</i>ons wait.<note>Why?</note></p>\n"),
    (f"tag {EVERY_COLUMN} --from slash --keep-tags", "The/_ heron/VERB waits/_\n"),
    (f"tag {EVERY_COLUMN} --least-sure 1 --mark-unknown --to conllu", TEXT),
    (f"tag {MODEL} --text-column text --from csv --keep-columns none", TEXTS),
    (f"evaluate {EVERY_COLUMN} --json", CONLLU.replace("X\tNNS", "NOUN\tNNS").replace("X\tVBP", "VERB\tVBP")),
    (f"inspect {HAND_WRITTEN} --sentence 'm o h' --json", ""),
    *[(f"find 'DET? ADJ* NOUN+' {EVERY_COLUMN} {flags}", TEXT) for flags in ("", "--count", "--to csv", "--to jsonl")],
    (f"find NOUN {EVERY_COLUMN} --from csv --text-column text --count-forms --by id", TEXTS),
    (f"tag {EVERY_COLUMN} --lemmas --to tokens", TEXT),
]


def commands():
    """For each command, what each flag takes."""
    found = {}
    for name in COMMANDS:
        parameters = program.get_command(None, name).params
        found[name] = {flag: _described(parameter) for parameter in parameters for flag in parameter.opts}
    return found


def _described(parameter):
    return {
        "is_switch": bool(getattr(parameter, "is_flag", False)),
        "required": parameter.required,
        "choices": list(getattr(parameter.type, "choices", [])),
    }


def signatures():
    """For each public function and method, its parameters' names, kinds and defaults."""
    functions = {name: getattr(hmmtag, name) for name in hmmtag.__all__}
    functions |= {f"Tagger.{name}": member for name, member in vars(hmmtag.Tagger).items() if name[0] != "_"}
    return {
        name: [
            [each.name, each.kind.name, repr(each.default)] for each in inspect.signature(member).parameters.values()
        ]
        for name, member in functions.items()
        if inspect.isfunction(member)
    }


def evaluation_fields():
    return [field.name for field in dataclasses.fields(hmmtag.Evaluation)]


def _output_of(arguments, stdin):
    command = [sys.executable, "-m", "hmmtag", *shlex.split(arguments)]
    return subprocess.run(command, input=stdin, cwd=TESTS, capture_output=True, encoding="utf-8", check=True).stdout


def record():
    promises = {
        "commands": commands(),
        "names": hmmtag.__all__,
        "signatures": signatures(),
        "evaluation_fields": evaluation_fields(),
        "word_fields": hmmtag.Word._fields,
        "runs": [{"arguments": line, "stdin": stdin, "stdout": _output_of(line, stdin)} for line, stdin in RUNS],
    }
    (RELEASES / f"{hmmtag.__version__}.json").write_text(json.dumps(promises, indent=1) + "\n")


if __name__ == "__main__":
    record()
