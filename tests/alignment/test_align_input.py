"""What `align` reads and writes, and what it refuses."""

import gzip
from pathlib import Path

import pytest
from alignment_support import PAIRS
from support import json_lines, write

import hmmtag
from hmmtag.alignment.bitext import LONGEST_SENTENCE, read_bitexts

LINES = PAIRS.read_text(encoding="utf-8").splitlines()
SOURCES, TARGETS = zip(*(line.split(" ||| ") for line in LINES))


def text_of(lines):
    return "".join(line + "\n" for line in lines)


def test_links_count_from_0_source_first(run):
    lines = run("align", PAIRS).out.splitlines()
    assert len(lines) == len(LINES)
    assert LINES[4] == "Ana sees the old table ||| Ana ve la mesa vieja"
    assert lines[4] == "0-0 1-1 2-2 3-4 4-3"


def test_every_form_of_input_gives_the_same_links(run):
    expected = run("align", PAIRS).out
    source = write("source", text_of(SOURCES).upper().replace(" ", " \t"))
    target = write("target.gz", gzip.compress(text_of(TARGETS).replace("\n", "\r\n").encode("utf-16")))
    assert run("align", source, target).out == expected
    assert run("align", "-", target, stdin="\n".join(SOURCES)).out == expected
    assert run("align", source, "-", stdin="\n".join(TARGETS)).out == expected
    assert run("align", stdin=text_of(LINES).replace(" ||| ", "|||")).out == expected
    assert run("align", "--encoding", "cp850", stdin=text_of(LINES).encode("cp850")).out == expected


def test_two_files_stay_in_step_when_their_lines_differ_in_size(run):
    lengths = [1 + number % 7 for number in range(8_000)]
    source = write("source", text_of("a " * length for length in lengths))
    target = write("target", text_of(f"{'b' * 200} " * length for length in lengths))
    run("align", PAIRS, "--save", "model")
    records = json_lines(run("align", source, target, "-m", "model", "--json").out)
    assert [len(record["source"]) for record in records] == lengths
    assert [len(record["target"]) for record in records] == lengths


@pytest.mark.parametrize("empty", ["", " ", "|||", "the house |||", "||| la casa"])
def test_a_pair_with_an_empty_side_gets_an_empty_line(run, empty):
    expected = run("align", PAIRS).out.splitlines()
    lines = run("align", stdin=text_of([empty, *LINES[:3], empty, *LINES[3:], empty])).out.splitlines()
    assert lines == ["", *expected[:3], "", *expected[3:], ""]


@pytest.mark.parametrize("text", ["", "\n\n"])
def test_a_text_with_no_words_gets_as_many_empty_lines(run, text):
    assert run("align", stdin=text).out == text


def test_a_stray_carriage_return_ends_no_line(run):
    records = json_lines(run("align", write("source", "a\nb\rc\n"), write("target", "x\r\ny\r\n"), "--json").out)
    assert [record["source"] for record in records] == [["a"], ["b", "c"]]


def test_only_spaces_and_tabs_part_tokens(run):
    words = ["10\u00a0000", "a\u2028b", "c\u3000d", "e\x0cf", "g\x85h"]
    [record] = json_lines(run("align", "--json", stdin="\t".join(words) + " ||| x\n").out)
    assert record["source"] == words


def test_the_longest_pair_is_aligned_and_a_longer_one_is_left_out(run):
    numbers = " ".join(map(str, range(LONGEST_SENTENCE)))
    longest = f"{numbers} ||| {numbers}"
    outcome = run("align", "-q", "--iterations", 5, stdin=text_of([longest, f"{longest} more", *LINES]))
    lines = outcome.out.splitlines()
    assert lines[0].split() == [f"{place}-{place}" for place in range(LONGEST_SENTENCE)]
    assert lines[1:3] == ["", "0-0 1-1 2-2 3-3"]
    assert outcome.err.startswith("warning: <stdin>:2: a side of this pair has over 1,000 words")


def test_json_has_the_words_as_typed_and_the_same_links(run):
    text = write("text", text_of([*LINES, "alone |||"]))
    *records, last = json_lines(run("align", text, "--json").out)
    assert [record["target"] for record in records] == [target.split() for target in TARGETS]
    assert [list(map(tuple, record["links"])) for record in records] == hmmtag.align(PAIRS)
    for record in records:
        assert len(record["probabilities"]) == len(record["links"])
        assert 0.5 <= min(record["probabilities"]) <= max(record["probabilities"]) <= 1
        assert record["logprob"] < 0
    assert last == {"source": ["alone"], "target": [], "links": [], "probabilities": [], "logprob": None}


def test_prefix_says_which_forms_are_one_word(run):
    def is_one_word(*flags):
        text = "houses ||| x\nhouse ||| x y\nhouses ||| x y\n"
        _, first, second = json_lines(run("align", "--json", *flags, stdin=text).out)
        return first["logprob"] == second["logprob"]

    assert is_one_word()
    assert not is_one_word("--prefix", 6)
    assert not is_one_word("--prefix", 0)


def test_gold_links_score_the_first_pairs(run):
    # Of the 9 links found, 5 are sure and 2 more possible. There are 6 sure ones.
    gold = write("gold", "0-0 1-1 2?2 3-2\n0-0 1-2 2-1 3p3\n")
    outcome = run("align", PAIRS, "--gold", gold, "-q")
    assert outcome.out.splitlines()[:2] == ["0-0 1-1 2-2 3-3", "0-0 1-2 2-1 3-3 4-4"]
    assert outcome.err == "precision 77.78%, recall 83.33%, alignment error rate 20.00%, on 2 pairs\n"


@pytest.mark.parametrize(
    ("gold", "message"),
    [
        ("0-0\n0:1\n", "gold:2: '0:1' is no link"),
        ("\n", "no links"),
        ("1-1 4-4\n", "gold:1: the link 4-4 lies outside"),
        ("0-0\n" * 13, "13 lines, but the text has 12"),
    ],
)
def test_bad_gold_links_are_one_clear_error(run, gold, message):
    assert message in run("align", PAIRS, "--gold", write("gold", gold), code=1).err


@pytest.mark.parametrize("line", ["no separator", "a ||| b ||| c"])
def test_a_line_needs_one_separator(run, line):
    assert run("align", write("text", f"a ||| b\n{line}\n"), code=1).err.startswith("text:2: this line has ")


@pytest.mark.parametrize(("source_lines", "target_lines"), [(3, 2), (2, 3), (0, 2)])
def test_files_of_different_lengths_are_an_error_with_both_counts(run, source_lines, target_lines):
    files = write("source", "a\n" * source_lines), write("target", "b\n" * target_lines)
    error = run("align", *files, "-o", "links", code=1).err
    assert error.startswith(f"source: this has {source_lines} lines, but target has {target_lines};")
    assert not Path("links").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("text text", "two files"),
        ("--reverse", "--reverse does not apply"),
        ("--threshold 1.5", "--threshold"),
        ("--threshold nan", "--threshold"),
        ("--prefix -1", "--prefix"),
        ("--iterations 0", "--iterations"),
        ("--resume", "--resume"),
        ("--log -", "stdout"),
        ("--save -", "stdout"),
        ("--save text", "destroy"),
        ("--save same -o same", "two outputs"),
        ("-m model --prefix 0", "--prefix does not apply"),
        ("-m model --method hmm", "--method does not apply"),
        ("-m model --save other", "--save does not apply"),
    ],
)
def test_flags_that_do_not_fit_are_refused(run, flags, message):
    assert message in run("align", write("text", "a ||| b\n"), *flags.split(), code=2).err


def test_the_function_takes_lists_and_files():
    sources = [source.split() for source in SOURCES]
    target_file = Path(write("target", text_of(TARGETS)))
    links = hmmtag.align(PAIRS)
    assert links[4] == [(0, 0), (1, 1), (2, 2), (3, 4), (4, 3)]
    assert hmmtag.align(iter(sources), target_file) == links
    assert hmmtag.align([[], *sources], [["x"], *map(str.split, TARGETS)]) == [[], *links]


def test_the_function_refuses_what_the_command_does():
    with pytest.raises(hmmtag.HmmtagError, match="2 lines, but <target> has 1"):
        hmmtag.align([["a"], ["b"]], [["x"]])
    with pytest.raises(TypeError):
        hmmtag.align(["a sentence"], ["una frase"])
    with pytest.raises(ValueError, match="both source and target"):
        hmmtag.align([["a"]])
    with pytest.raises(ValueError, match="--method"):
        hmmtag.align(PAIRS, method="ibm2")
    with pytest.raises(ValueError, match="trained already"):
        hmmtag.align(PAIRS, model="model", prefix=0)
    with pytest.warns(UserWarning, match="over 1,000 words"):
        assert hmmtag.align([["a"] * 1001], [["x"]]) == [[]]


def test_two_files_are_read_a_part_at_a_time():
    count = 400_000
    sides = [write("long.en", "the old house\n" * count), write("long.es", "la casa\n" * count)]
    sizes = [bitext.pair_count for bitext in read_bitexts(sides)]
    assert sum(sizes) == count and max(sizes) < count
