"""`find`, `Tagger.find`, and their patterns."""

import csv
import os
import random
import re
import select
import subprocess
from functools import cache
from itertools import chain, product
from pathlib import Path

import pytest
from support import HMMTAG, json_lines, write

import hmmtag
from hmmtag.annotation.annotator import Annotator
from hmmtag.annotation.finding import Finder, Pattern
from hmmtag.base.errors import UsageError
from hmmtag.text.batch import Batch

TAGGED = "The/DET old/ADJ dogs/NOUN saw/VERB red/ADJ apple/NOUN trees/NOUN ./PUNCT\n"
REPEATS = {
    "": (1, 1),
    "?": (0, 1),
    "*": (0, 9),
    "+": (1, 9),
    "{2}": (2, 2),
    "{0,2}": (0, 2),
    "{2,}": (2, 9),
    "{0}": (0, 0),
}


def random_condition(generator, depth):
    """Its text, and a function of a word and its tag."""
    if depth and generator.random() < 0.6:
        (left, is_left), (right, is_right) = (random_condition(generator, depth - 1) for _ in range(2))
        return generator.choice(
            [
                (f"({left} | {right})", lambda *word: is_left(*word) or is_right(*word)),
                (f"{left} & {right}", lambda *word: is_left(*word) and is_right(*word)),
                (f"!({left})", lambda *word: not is_left(*word)),
            ]
        )
    return generator.choice(
        [
            ('word="a"', lambda word, tag: word == "a"),
            ('word="a"%c', lambda word, tag: word in ("a", "A")),
            ('word!="ab?"', lambda word, tag: word not in ("a", "ab")),
            ('pos="X|ADJ"', lambda word, tag: tag in ("X", "ADJ")),
            ('tag != "X"', lambda word, tag: tag != "X"),
        ]
    )


def random_pattern(generator, depth):
    """Its text, and a plain matcher: from a sentence and a start, all the ends of its matches."""
    kind = generator.choice(["row", "row", "either", "word"]) if depth else "word"
    if kind == "word":
        condition, is_met = random_condition(generator, 2)
        simple = [("[]", lambda *_: True), ("X", lambda _, tag: tag == "X"), ('"b"', lambda word, _: word == "b")]
        text, fits = generator.choice([(f"[{condition}]", is_met), *simple])
    else:
        (left, left_ends), (right, right_ends) = (random_pattern(generator, depth - 1) for _ in range(2))
        text = f"({left} {right})" if kind == "row" else f"({left} | {right})"

    def once(sentence, start):
        if kind == "word":
            return {start + 1} if start < len(sentence) and fits(*sentence[start]) else set()
        if kind == "either":
            return left_ends(sentence, start) | right_ends(sentence, start)
        return {end for middle in left_ends(sentence, start) for end in right_ends(sentence, middle)}

    repeat = generator.choice(["", "", "", *REPEATS])
    least, most = REPEATS[repeat]

    def ends(sentence, start):
        reached = [{start}]
        for _ in range(most):
            reached.append({end for middle in reached[-1] for end in once(sentence, middle)})
        return set().union(*reached[least:])

    return text + repeat, cache(ends)


def spans_found(pattern, sentences, tagger):
    matches = Finder(Pattern(pattern), Annotator(tagger._model), []).find(Batch.of_pairs(sentences))
    return list(zip(matches.starts.tolist(), matches.ends.tolist()))


def test_matches_are_those_of_a_plain_matcher(english):
    generator = random.Random(0)
    pairs = [(word, tag) for word in ("a", "A", "ab", "b") for tag in ("X", "ADJ", "NOUN")]
    for _ in range(300):
        pattern, ends = random_pattern(generator, 3)
        sentences = [tuple(generator.choices(pairs, k=generator.randint(1, 8))) for _ in range(5)]
        expected = []
        offset = 0
        for sentence in sentences:
            start = 0
            while start < len(sentence):
                end = max(ends(sentence, start), default=start)
                expected += [(offset + start, offset + end)] * (end > start)
                start = max(end, start + 1)
            offset += len(sentence)
        assert spans_found(pattern, sentences, english) == expected, pattern


@pytest.mark.parametrize(("pattern", "count"), [("(ADJ+)+ X", 0), ("(ADJ*)* ADJ{20} X | ADJ", 200_000)])
def test_no_pattern_makes_matching_backtrack(english, pattern, count):
    assert len(spans_found(pattern, [[("a", "ADJ")] * 200_000], english)) == count


def test_no_value_makes_matching_backtrack(english):
    words = [[("a" * 500, "X"), ("a" * 500 + "B", "X")]]
    for value in "(a+)+b", "^(?:a|aa)*b$", ".*a*.*a*.*a*.*b":
        assert spans_found(f'"{value}"%c', words, english) == [(1, 2)]


@pytest.mark.parametrize("value", ["(a|b )+]", r"([^]a]*\x61+){2}", r"(\w|)+\.?", "(a?b){1,2}|(|[ab]{2})*"])
def test_a_value_with_nested_repeats_means_what_it_does_in_python(value):
    [condition] = Pattern(f'"{value}"').conditions
    fits = condition(lambda attribute, fits: fits)
    for word in map("".join, chain.from_iterable(product("ab ].", repeat=length) for length in range(5))):
        assert fits(word) == bool(re.fullmatch(value, word)), word


@pytest.mark.parametrize(
    "marked",
    [
        "§",
        "ADJ+§?",
        'ADJ [§lema="a"]',
        '[word="a" §NOUN]',
        "(ADJ | §)",
        "(ADJ§",
        "ADJ§)",
        'X "a§(b"',
        '§"open',
        "ADJ§{3,1}",
        '"a"§%d',
        r'X §"(a+)+\1"',
        '§lemma="a"',
        "X §([]{0,20}){13}",
        "(" * 31 + "§" + "(" * 5000,
    ],
)
def test_a_mistake_is_pointed_at(marked):
    with pytest.raises(UsageError, match=f"at character {marked.index('§') + 1}:") as caught:
        Pattern(marked.replace("§", ""))
    assert str(caught.value).endswith("\n  " + " " * marked.index("§") + "^")


def test_a_concordance_has_each_matchs_line_and_the_text_as_typed(run):
    write("a.txt", "It rained.\n\nThen, she didn’t see the “old”\ndogs at all, I think. No.\n")
    found = run("find", '"n\'t" []* [lemma="dog"]', "a.txt", "--from", "text", "--width", 3).out
    assert found == "a.txt:3\t, she did\tn’t see the “old” dogs\tat all,\n"


def test_counts_are_commonest_first_and_then_sorted(run):
    text = "Zebras/NOUN dogs/NOUN cats/NOUN zebra/NOUN\n"
    assert run("find", "NOUN", "--count", write("a.pos", text)).out == "2\tzebra\n1\tcat\n1\tdog\n"
    assert run("find", '"z.*"%c', "--count-forms", "a.pos").out == "1\tZebras\n1\tzebra\n"


def test_counts_by_a_column_a_field_or_the_file(run):
    write("a.csv", "stars,text\n10,A dog.\n9,The dogs and a cat.\n9,A dog.\n")
    write("b.jsonl", '{"by": {"n": 1}, "text": "A dog."}\n{"text": "A cat.", "more": 0}\n')
    count = ["find", "NOUN", "--text-column", "text", "--count", "--by"]
    assert run(*count, "stars", "a.csv").out == "9\t2\tdog\n9\t1\tcat\n10\t1\tdog\n"
    assert run(*count, "by.n", "b.jsonl", "--to", "csv").out == "by.n,count,lemmas\n,1,cat\n1,1,dog\n"
    assert json_lines(run(*count, "file", "b.jsonl", "a.csv", "--json").out)[:2] == [
        {"file": "a.csv", "count": 3, "lemmas": "dog"},
        {"file": "a.csv", "count": 1, "lemmas": "cat"},
    ]
    assert "no column 'starz'" in run(*count, "starz", "a.csv", code=1).err
    prose = write("c.txt", "A dog barked.\nA cat ran.\n")
    assert "no column 'stars' for --by" in run("find", "NOUN", prose, "--count", "--by", "stars", code=2).err


def test_a_row_for_each_match_has_the_other_cells(run):
    write("a.jsonl", '{"line": [1], "text": "No."}\n{"line": 7, "text": "Two red apples fell."}\n')
    own = {"file": "a.jsonl", "line": 2, "left": "Two", "match": "red apples", "right": "fell."}
    own |= {"lemmas": "red apple", "tags": "ADJ NOUN", "source_line": 7}
    for output in "out.jsonl", "out.csv":
        run("find", "ADJ NOUN", "a.jsonl", "--text-column", "text", "-o", output)
    assert json_lines(Path("out.jsonl").read_text()) == [own]
    rows = csv.DictReader(Path("out.csv").read_text(encoding="utf-8-sig").splitlines())
    assert list(rows) == [{name: str(value) for name, value in own.items()}]


def test_tables_with_other_columns_are_refused_with_advice_that_find_takes(run):
    tables = write("a.csv", "id,text\n1,A dog.\n"), write("b.csv", "stars,text\n1,A cat.\n")
    error = run("find", "NOUN", *tables, "--text-column", "text", "--to", "csv", code=1).err
    assert "--keep-columns" in error and "FOLDER" not in error


def test_the_inputs_labels_are_used_and_the_rest_filled_in(run):
    write("a.tsv", "We\t_\nsaw\tNN\nleaves\tVERB\nflew\t_\n")
    [row] = json_lines(run("find", "PRON NN []+", "a.tsv", "--json").out)
    assert (row["tags"], row["lemmas"]) == ("PRON NN VERB VERB", "we saw leave fly")


def test_a_tag_of_the_model_in_input_with_other_tags_gets_a_warning(run):
    assert "its own tags: JJ NNS" in run("find", "ADJ NOUN", write("a.pos", "Big/JJ dogs/NNS\n")).err
    assert not run("find", "ADJ X", write("b.pos", TAGGED)).err


def test_conllu_gives_its_own_spacing_tokens_and_features(run):
    rows = [
        "1 Va aller VERB _ Mood=Imp|Person=2",
        "2-3 au _ _ _ _",
        "2 à à ADP _ _",
        "3 le le DET _ _",
        "4 dogs x NOUN _ _",
    ]
    write("a.conllu", "".join("\t".join(row.split()) + "\t_" * 4 + "\n" for row in rows))
    assert run("find", "DET NOUN", "a.conllu").out == "a.conllu:4\tVa\tau dogs\t\n"
    assert run("find", '[feats="Person=2" | feats="Number=.*"]', "--count", "a.conllu").out == "1\taller\n"


def test_a_model_whose_tags_hold_features():
    tagger = hmmtag.train_supervised([[("cats", "NOUN|Number=Plur"), ("milk", "NOUN|Number=Sing")]])
    found = tagger.find('NOUN [feats="Number=Sing"]', ["milk cats milk"])
    assert (found["match"], found["lemmas"]) == (["cats milk"], [None])


def test_a_bare_tag_that_nothing_has_is_an_error_with_the_nearest(run, english):
    for inputs in [write("a.txt", "A dog.\n")], [write("a.pos", TAGGED)], ["a.txt", "a.pos"]:
        outcome = run("find", "NOUM", *inputs, "--count", code=2)
        assert "nearest is 'NOUN'" in outcome.err and not outcome.out
    assert run("find", "-LRB- PRP$", "a.txt", write("b.pos", "(/-LRB- my/PRP$\n")).out == "b.pos:1\t\t( my\t\n"
    with pytest.raises(UsageError, match="nearest is 'NOUN'"):
        english.find("noun", [])


@pytest.mark.parametrize(
    "flags", [["--by", "file"], ["--count", "--count-forms"], ["--count", "--width", 2], ["-o", "a.conllu"]]
)
def test_flags_that_do_not_fit(run, flags):
    assert run("find", "NOUN", *flags, stdin="A dog.", code=2).err


def test_matched_text_stays_text(run):
    write("a.jsonl", '{"tokens": ["=1+1", "\\u001b[2J", "a\\tb"]}\n')
    assert run("find", '"=.*"', "a.jsonl").out == "a.jsonl:1\t\t=1+1\t\\x1b[2J a b\n"
    assert "a.jsonl,1,,'=1+1," in run("find", '"=.*"', "a.jsonl", "--to", "csv").out


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_gets_each_line_at_once_lined_up_and_coloured():
    screen, terminal = os.openpty()
    environment = {name: value for name, value in os.environ.items() if name != "NO_COLOR"}
    with subprocess.Popen(
        [*HMMTAG, "find", '"dog"'], stdin=subprocess.PIPE, stdout=terminal, env=environment
    ) as process:
        os.close(terminal)
        with open(screen, encoding="utf-8") as output:
            lines = []
            for text in "A dog barked.\n", "We never did see the dog.\n":
                process.stdin.write(text.encode())
                process.stdin.flush()
                assert select.select([screen], [], [], 30)[0]
                lines.append(output.readline())
            process.stdin.close()
    assert all("\x1b[1mdog\x1b[0m" in line for line in lines)
    assert len({re.sub(r"\x1b\[\d+m", "", line).index("dog") for line in lines}) == 1


def test_find_from_python(english):
    texts = {"a": "It rained. Two  red\napples fell.", "b": None, "c": "Café doors"}
    assert english.find('ADJ NOUN | "cafe\u0301"%c', texts) == {
        "text": ["a", "c"],
        "sentence": [1, 0],
        "match": ["red\napples", "Café"],
        "lemmas": ["red apple", english.analyze("Café doors")[0][0].lemma],
        "tags": ["ADJ NOUN", english.analyze("Café doors")[0][0].tag],
        "start": [16, 0],
        "end": [26, 4],
    }


def test_lemmas_in_place_of_the_words_line_for_line(run):
    lemmas = run("tag", "--lemmas", "--to", "tokens", stdin="The geese knelt.\n\nDogs ran. Cats sat.\n").out
    assert lemmas == "the goose kneel .\n\ndog run . cat sit .\n"
