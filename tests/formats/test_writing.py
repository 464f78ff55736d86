import json
import random

import pytest
from support import CASES, SAMPLE_TEXT, json_lines, write

from hmmtag.text import encodings

PIECES = [*"aBé猫/\\#\",;_(|1-=@'<>&", "e\u0301", "word", "&amp;"]
SPACES = [" ", "\t", "\u00a0", "\n"]


@pytest.mark.parametrize("format", ["slash", "tsv", "csv", "conllu", "jsonl", "tokens", "vrt"])
def test_what_is_written_is_read_back_or_refused(run, format):
    generator = random.Random(format)
    written = 0

    def text(pieces):
        return "".join(generator.choices(pieces, k=generator.randint(1, 3))).strip() or "x"

    for _ in range(60):
        pieces = generator.choice([PIECES, PIECES, PIECES + SPACES])
        sentences = [[(text(pieces), text("NV$.")) for _ in range(generator.randint(1, 3))] for _ in range(2)]
        records = [dict(zip(["tokens", "tags"], map(list, zip(*sentence)))) for sentence in sentences]
        outcome = run("convert", "--to", format, stdin="\n".join(map(json.dumps, records)), code=None)
        if outcome.code:
            assert outcome.code == 1 and f"{format} cannot hold the word" in outcome.err
            continue
        if "stray spaces" in outcome.err:
            continue
        written += 1
        expected = [{"tokens": record["tokens"]} for record in records] if format == "tokens" else records
        assert json_lines(run("convert", "--from", format, "--json", stdin=outcome.out).out) == expected
    assert written > 30


def test_a_slash_in_a_tag_needs_another_separator(run):
    assert "--separator" in run("convert", "--to", "slash", stdin="a\tX/Y\n", code=1).err
    assert run("convert", "--to", "slash", "--separator", "_", stdin="a\tX/Y\n").out == "a_X/Y\n"


def test_tag_says_when_it_replaces_a_space(run):
    outcome = run("tag", CASES / "ranges.conllu", "--to", "slash")
    assert "10_000/" in outcome.out and "ranges.conllu:9" in outcome.err


def test_json_lines_keep_their_lines_and_fields(run):
    output = run("tag", write("in.jsonl", '{"id": 7, "tokens": ["dogs"]}\n{"tokens": []}\n')).out
    assert json_lines(output) == [{"id": 7, "tokens": ["dogs"], "tags": ["NOUN"]}, {"tokens": [], "tags": []}]


@pytest.mark.parametrize("flags", [["--nbest", 2], ["--nbest", 50_000], ["--probabilities"]], ids=str)
@pytest.mark.parametrize("lengths", [[0], [0, 3, 0, 0, 3, 3, 0]], ids=str)
def test_json_lines_without_tokens_are_kept_beside_extras(run, flags, lengths):
    text = "".join(json.dumps({"id": number, "tokens": ["the"] * size}) + "\n" for number, size in enumerate(lengths))
    records = json_lines(run("tag", "--from", "jsonl", *flags, stdin=text).out)
    assert [(record["id"], len(record["tags"])) for record in records] == list(enumerate(lengths))


@pytest.mark.parametrize(
    ("to", "written"),
    [
        ([], "mice\tNOUN\tmouse\n"),
        (["--to", "csv"], "sentence,word,tag,lemma\n1,mice,NOUN,mouse\n"),
        (["--to", "vrt"], "mice\tNOUN\tmouse\n"),
        (["--to", "conllu"], "1\tmice\tmouse\tNOUN\t"),
        (["--json"], '"tags": ["NOUN"], "lemmas": ["mouse"]'),
    ],
)
def test_lemmas_in_each_format(run, to, written):
    run("train-supervised", "--lemma-column", 3, "-o", "m.hmm", stdin="mice\tNOUN\tmouse\nran\tVERB\trun\n")
    assert written in run("tag", "-m", "m.hmm", "--lemmas", *to, stdin="\nmice\n").out


def test_a_model_with_no_lemmas_says_so(run):
    run("train-supervised", "-o", "m.hmm", stdin="mice/NOUN ran/VERB\n")
    assert "no lemmas" in run("tag", "-m", "m.hmm", "--lemmas", stdin="", code=1).err


def test_a_dictionary_lists_each_words_tags(run):
    assert run("convert", "--to", "dictionary", stdin="b/Y a/X b/X\n").out == "a\tX\nb\tX Y\n"


@pytest.mark.parametrize(
    "flags", [[], ["--from", "text"], ["--to", "conllu"], ["--nbest", 2], ["--probabilities"]], ids=str
)
def test_output_depends_on_neither_jobs_nor_blocks(run, monkeypatch, flags):
    expected = run("tag", SAMPLE_TEXT, "-j", 1, *flags).out
    monkeypatch.setattr(encodings, "BLOCK_BYTES", 300)
    assert run("tag", SAMPLE_TEXT, "-j", 4, *flags).out == expected


def test_the_extra_columns_and_marks(run):
    assert run("tag", "--mark-unknown", stdin="the blorfs").out == "the/DET blorfs/NOUN?\n"
    word, tag, known, likeliest, *_ = run("tag", "--mark-unknown", "--probabilities", stdin="and").out.split("\t")
    assert (word, tag, known, likeliest.split()[0]) == ("and", "CCONJ", "known", "CCONJ")
    first, second, blank = run("tag", "--nbest", 2, stdin="They run").out.splitlines()
    assert float(first.split("\t")[0]) > float(second.split("\t")[0])
    assert (first.split("\t")[1], blank) == ("They/PRON run/VERB", "")


@pytest.mark.parametrize(
    "flags",
    [
        "--decoder posterior --beam 2",
        "--nbest 2 --beam 2",
        "--probabilities --to slash",
        "--json --to tsv",
        "--lemmas --to slash",
        "--offsets --to tokens",
        "--column 3",
    ],
)
def test_flags_that_do_not_go_together(run, flags):
    assert run("tag", *flags.split(), stdin="a", code=2).out == ""
