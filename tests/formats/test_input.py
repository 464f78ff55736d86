"""Files as people really have them. input-cases/README.md states the right result for each case."""

import bz2
import gzip
import json
import lzma
import os
import random
import re
import subprocess
import unicodedata

import pytest
from support import CASES, HMMTAG, SAMPLE, json_lines, write

import hmmtag
from hmmtag.base import limits
from hmmtag.formats import reading
from hmmtag.formats.options import ReadOptions
from hmmtag.text import encodings
from hmmtag.text.encodings import decode_chunks

SENTENCES = [[("The", "DET"), ("café", "NOUN"), (",", "PUNCT"), ("shut", "VERB")], [("#1", "NUM"), ("wins", "VERB")]]
TAGGED = {
    "slash": "The/DET café/NOUN ,/PUNCT shut/VERB\n#1/NUM wins/VERB\n",
    "tsv": "The\tDET\ncafé\tNOUN\n,\tPUNCT\nshut\tVERB\n\n#1\tNUM\nwins\tVERB\n",
    "spaced": "The DET O\ncafé NOUN O\n, PUNCT O\nshut VERB O\n\n#1 NUM O\nwins VERB O\n",
    "csv": 'word,tag\nThe,DET\ncafé,NOUN\n",",PUNCT\nshut,VERB\n,\n#1,NUM\nwins,VERB\n',
    "quoted": "".join(
        '"' + row.replace("\t", '"\t"') + '"\n' if row else "\n"
        for row in ["Word\tPOS", "The\tDET", "café\tNOUN", ",\tPUNCT", "shut\tVERB", "", "#1\tNUM", "wins\tVERB"]
    ),
    "pandas": ',word,ner,\n0,The,DET,\n1,café,NOUN,\n2,",",PUNCT,\n3,shut,VERB,\n,word,ner,\n0,#1,NUM,\n1,wins,VERB,\n',
    "numbered": 'Sentence #,Tag,Word\n1,DET,The\n,NOUN,café\n,PUNCT,","\n,VERB,shut\n2,NUM,#1\n,VERB,wins\n',
    "titled": "Mein Korpus\nWort\tWortart\nThe\tDET\ncafé\tNOUN\n,\tPUNCT\nshut\tVERB\n\n#1\tNUM\nwins\tVERB\n",
    "brackets": "( (S (NP (DET The) (NOUN café))\n  (PUNCT ,) (VERB shut)) )\n(S (NUM #1) (VERB wins))\n",
    "jsonl": "".join(json.dumps(dict(zip(["tokens", "tags"], zip(*s))), ensure_ascii=False) + "\n" for s in SENTENCES),
    "conllu": "".join(
        "# a comment\n" + "".join(f"{i}\t{w}\t_\t{t}\t_\t_\t_\t_\t_\t_\n" for i, (w, t) in enumerate(s, 1)) + "\n"
        for s in SENTENCES
    ),
}
SAVES = {
    "plain": str.encode,
    "bom crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "crcrlf": lambda text: text.replace("\n", "\r\r\n").encode(),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.encode("cp1252"),
    "no last newline": lambda text: text.rstrip("\n").encode(),
    "padded": lambda text: ("\n\n" + text.replace("\n", " \n") + "\n\n").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bz2": lambda text: bz2.compress(text.encode("utf-16")),
    "xz": lambda text: lzma.compress(text.encode()),
}


def pairs(output):
    return [list(zip(record["tokens"], record["tags"])) for record in json_lines(output)]


@pytest.fixture(params=["file", "stdin"])
def on_case(request, run):
    def on_case(name, *arguments, code=0):
        if request.param == "file":
            return run(*arguments, CASES / name, code=code)
        return run(*arguments, stdin=(CASES / name).read_bytes(), code=code)

    return on_case


@pytest.mark.filterwarnings("ignore::hmmtag.base.errors.HmmtagWarning")
@pytest.mark.parametrize("save", SAVES)
@pytest.mark.parametrize("format", TAGGED)
def test_every_format_however_it_was_saved(format, save):
    assert hmmtag.read_tagged(write("corpus", SAVES[save](TAGGED[format]))) == SENTENCES


@pytest.mark.filterwarnings("ignore::hmmtag.base.errors.HmmtagWarning")
@pytest.mark.parametrize("save", ["plain", "bom crlf", "cr", "utf-16", "cp1252"])
@pytest.mark.parametrize("format", TAGGED)
def test_it_does_not_matter_how_the_bytes_arrive(format, save):
    data = SAVES[save](TAGGED[format])
    generator = random.Random(format)
    cuts = [0, *sorted(generator.sample(range(10, len(data)), 25)), len(data)]
    # One short line is too little to tell a code page by.
    encoding = save if save == "cp1252" else None
    chunks = decode_chunks((data[a:b] for a, b in zip(cuts, cuts[1:])), "pipe", encoding, 1000)
    batches = [batch for batch in reading.read_text(chunks, "pipe", ReadOptions()) if batch.tags]
    assert [s for b in batches for s in b.by_sentence(list(zip(b.words.tolist(), b.tags.tolist())))] == SENTENCES


def test_plain_text(on_case, run):
    tagged = pairs(on_case("plain.txt", "tag", "--json").out)
    assert [word for word, _ in tagged[0][1:4]] == ["café", "is", "n’t"]
    straight = (CASES / "plain.txt").read_text().translate(str.maketrans("’“”", '\'""'))
    expected = json_lines(run("tag", "--json", stdin=straight).out)
    assert [[tag for _, tag in sentence] for sentence in tagged] == [record["tags"] for record in expected]


@pytest.mark.parametrize("name", ["bom-crlf.txt", "utf16.txt", "decomposed.txt", "windows-1252.txt"])
def test_plain_text_saved_in_other_ways(on_case, name):
    outcome = on_case(name, "tag")
    assert unicodedata.normalize("NFC", outcome.out) == on_case("plain.txt", "tag").out
    assert ("cafe\u0301" in outcome.out) == (name == "decomposed.txt")
    assert outcome.err.count("\n") == outcome.err.count("Windows-1252") == (name == "windows-1252.txt")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("windows-1251.txt", "Кошка спит"),
        ("reading/turkish-cp1254.txt", "dışarıda"),
        ("reading/czech-cp1250.txt", "Děti čtou"),
    ],
)
def test_a_code_page_is_recognised_and_named(on_case, name, words):
    outcome = on_case(name, "convert")
    assert words in outcome.out and "read as Windows-125" in outcome.err
    named = on_case(name, "convert", "--encoding", "latin-1")
    assert words not in named.out and not named.err


def test_a_declared_code_page_holds_after_a_long_start_in_ascii(run, monkeypatch):
    monkeypatch.setattr(encodings, "BLOCK_BYTES", 300)
    text = '<?xml version="1.0" encoding="ISO-8859-2"?>\n<a>' + "<p>Yes</p>\n" * 500 + "<p>šest</p></a>\n"
    assert "šest" in run("convert", write("in.xml", text.encode("iso-8859-2"))).out


def test_files_of_two_encodings_that_were_joined_are_refused(run, monkeypatch):
    monkeypatch.setattr(encodings, "BLOCK_BYTES", 300)
    data = "The café is open.\n".encode("cp1252") + b"Yes.\n" * 200 + "The café is shut.\n".encode()
    assert "in.txt:202: this line is UTF-8" in run("tag", write("in.txt", data), code=1).err


@pytest.mark.parametrize(
    ("data", "line", "cause"),
    [
        ("ok\ncafé\n".encode() + "café\n".encode("cp1252"), 3, "one encoding"),
        ("ok\ncafé\n".encode("cp1252") + "café\n".encode(), 2, "one encoding"),
        ("ok\nthen".encode("utf-16") + b"\x00", 2, "utf-16"),
        (random.Random(0).randbytes(5000), None, "binary"),
        (b"text\nmore\0text\n", 2, "binary"),
        (b"PK\x03\x04\x14\0", 1, "spreadsheet"),
        (gzip.compress(b"some text\n" * 50)[:-9], None, "cut short"),
    ],
    ids=range(7),
)
def test_undecodable_input_names_the_line_and_the_cause(run, data, line, cause):
    error = run("tag", write("in.txt", data), code=1).err.splitlines()[-1]
    assert error.startswith(f"in.txt:{line}:" if line else "in.txt:") and cause in error


def test_odd_spaces_and_blank_lines(on_case):
    assert [len(line.split()) for line in on_case("spaces.txt", "tag").out.splitlines()] == [5, 0, 0, 3]


def test_web_text(on_case):
    words = on_case("web.txt", "tag", "--to", "tokens").out.split()
    assert {"Dr.", "1,250.50", "https://example.org/a?b=1", "11/9/89", ":)", "kim@example.org", "#urgent"} <= set(words)


def test_capitals_and_emoji(on_case):
    tagged = set(on_case("casing.txt", "tag").out.split())
    assert {"Cut/VERB", "❤️/SYM"} <= tagged and "Book/PROPN" not in tagged


def test_wrapped_text(on_case):
    sentences = on_case("wrapped.txt", "tag", "--from", "text", "--to", "tokens").out.splitlines()
    assert sentences[1:] == ["Nobody was sick .", "A Second Trip", "It rained ."]


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        ("slashes.pos", [], ["Add/VB 1/2/CD cup/NN and/or/CC 3/4/CD //SYM spoon/NN ./."]),
        ("hashtags.tsv", [], ["#fun/NN starts/VBZ", "#/# 5/CD"]),
        ("spreadsheet.tsv", [], ["Owls/NOUN hunt/VERB", "Mice/NOUN hide/VERB"]),
        ("spreadsheet.csv", [], ["Owls/NOUN ;/PUNCT hunt/VERB", "Mice/NOUN hide/VERB"]),
        ("docstart.conll", ["--column", 3], ["Oslo/B-LOC froze/O"]),
        ("docstart.conll", ["--column", "chunk", "--word-column", 2], ["NNP/B-LOC VBD/O"]),
        ("ranges.conllu", ["--column", "xpos"], ["I/PRP ca/MD n't/RB pay/VB 10 000/CD"]),
        ("trees.mrg", [], ["Close/VB the/DT gate/NN ./."]),
    ],
)
def test_tagged_cases(on_case, name, flags, expected):
    outcome = on_case(name, "convert", "--json", *flags)
    assert [" ".join(map("/".join, sentence)) for sentence in pairs(outcome.out)] == expected
    assert ("skipped" in outcome.err) == name.startswith("spreadsheet")
    on_case(name, "train-supervised", "-o", "m.hmm", *flags)
    assert json.loads(on_case(name, "evaluate", "-m", "m.hmm", "--json").out)["accuracy"] == 1


@pytest.mark.parametrize("text", ["I AM HERE", "Chapter I", "I am OK\nYou are OK", "Yes, sir\nNo, madam", "and/or 1/2"])
def test_short_prose_is_not_taken_for_a_corpus(run, text):
    outcome = run("convert", "--json", stdin=text)
    assert "".join(word for record in json_lines(outcome.out) for word in record["tokens"]) == "".join(text.split())
    assert not outcome.err and not run("tag", stdin=text).err


def test_conllu_after_plain_lines_is_not_tokenised(run):
    assert "--from conllu" in run("tag", stdin="Hello\n" + TAGGED["conllu"], code=1).err


def test_a_missing_tag(on_case):
    assert ":2: 'dog' has no tag" in on_case("missing-tag.pos", "train-supervised", "-o", "m.hmm", code=1).err
    assert not os.listdir()


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("The cat sleeps.\nA dog barks.\n", 1, "no tags"),
        ("The\tDET\n\tNOUN\n", 2, "no word"),
        ("a DT O\nb NN O\nc NN O\nNew York NNP O\n", 4, "4 columns"),
        ("word,tag\na,DT\nb,NN\nc,NN\nd,NN\n1,000,CD\n", 6, "quoted"),
        ("1\tThe\tDET\n2\tdog\tNOUN\n", 1, "--word-column"),
        ("text,label\nThe dog barks.,POS\nIt ran away.,NEG\n", 2, "holds sentences"),
        ('word,tag\na,DT\n"b\tc",NN\n', 3, "has a tab"),
        ("Kelime\tEtiket\na\tDT\nb\tNN\nc\tNN\n", 1, "--column Etiket"),
        ("[ A/DT form/NN ]\nof/IN\n", 1, "'[' has no tag"),
        ('{"tokens": ["a"], "tags": ["X"]}\n{"tokens": ["a"], "tags": []}\n', 2, "1 tokens but 0 tags"),
        ('{"tokens": ["a"], "tags": ["X"]}\n{"tokens": ["\\ud800"], "tags": ["X"]}\n', 2, "strings"),
        ('{"tokens": ["a"], "tags": ["X"]}\n{"tokens": \n', 2, "not JSON"),
        ("(S (DT a) (NN b))\n(S (DT a)\n", 2, "never closed"),
        ("(S (DT a) (NN b c))\n", 1, "'c'"),
        (TAGGED["conllu"].replace("\n\n", "\n", 1), 7, "blank line"),
        (TAGGED["conllu"].replace("\tNOUN\t_", "\tNOUN"), 3, "10 tab-separated"),
        (re.sub(r"\t[A-Z]{3,5}\t", "\t_\t", TAGGED["conllu"]), 2, "--column xpos"),
    ],
    ids=range(17),
)
def test_a_bad_corpus_gets_one_error_with_its_line(run, text, line, cause):
    error = run("train-supervised", write("bad", text), "-o", "m.hmm", code=1).err.splitlines()[-1]
    assert error.startswith(f"bad:{line}: ") and cause in error


@pytest.mark.filterwarnings("ignore::hmmtag.base.errors.HmmtagWarning")
@pytest.mark.parametrize("format", TAGGED)
def test_mangled_input_is_read_or_refused_but_never_crashes(format):
    generator = random.Random(format)
    outcomes = set()
    for _ in range(150):
        data = bytearray(TAGGED[format].encode())
        for _ in range(generator.randint(1, 4)):
            at = generator.randrange(len(data))
            data[at : at + generator.choice([0, 1, 9])] = generator.choice(
                [b"", b"\t", b"\n", b" ", b'"', b"/", b"(", b",", b"\xe2\x80\x8b", b"\xff"]
            )
        try:
            outcomes.add(
                all(word and tag for sentence in hmmtag.read_tagged(write("f", bytes(data))) for word, tag in sentence)
            )
        except hmmtag.HmmtagError as error:
            outcomes.add(str(error).startswith("f:") and "\n" not in str(error))
    assert outcomes == {True}


def test_penn_spellings_are_reached_from_plain_ones(run):
    corpus = "``/`` Go/VB -LRB-/-LRB- now/RB -RRB-/-RRB- ''/'' he/PRP said/VBD\n" * 3
    run("train-supervised", "-o", "m.hmm", stdin=corpus)
    for text in '"Go (now)" he said', "“Go (now)” he said", '" Go ( now ) " he said':
        [record] = json_lines(run("tag", "-m", "m.hmm", "--json", "--mark-unknown", stdin=text).out)
        assert record["tags"] == ["``", "VB", "-LRB-", "RB", "-RRB-", "''", "PRP", "VBD"]
        assert not any(record["unknown"])


def test_capitals_are_tagged_like_lower_case(english):
    words = ["the", "baker", "opens", "her", "shop", "before", "dawn", "."]
    assert english.predict([[word.upper() for word in words]]) == english.predict([words])


def test_any_locale():
    environment = os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    done = subprocess.run([*HMMTAG, "tag", CASES / "plain.txt"], env=environment, capture_output=True, check=True)
    assert "café/NOUN" in done.stdout.decode()


def test_an_endless_line_is_refused(run):
    data = gzip.compress(b"fine\n" + b"a" * (limits.LINE_BYTES + 2 * encodings.BLOCK_BYTES), 1)
    assert "<stdin>:2: this line is longer than the limit" in run("tag", stdin=data, code=1).err


def test_parts_divide_a_corpus_without_loss(sample, monkeypatch):
    monkeypatch.setattr(encodings, "BLOCK_BYTES", 700)
    parts = [hmmtag.read_tagged(SAMPLE, part=part) for part in ("0:10", "10:33.5", "33.5:")]
    assert [len(part) for part in parts[:2]] == [len(sample) // 10, len(sample) * 335 // 1000 - len(sample) // 10]
    assert [sentence for part in parts for sentence in part] == sample


def test_a_missing_file_says_what_to_do(run):
    assert run("tag", "absent.txt", code=1).err.startswith("absent.txt: cannot read")
