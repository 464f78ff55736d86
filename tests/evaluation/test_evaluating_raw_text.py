"""`evaluate --raw`, held to UD's own scorer."""

import io
import json
import random
from pathlib import Path

import pytest
from pytest import approx
from support import SAMPLE, write
from udtools import udeval

from hmmtag.evaluation.evaluate import raw_text
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches

# Our names, and the scorer's.
SCORES = {"token_f1": "Tokens", "word_f1": "Words", "sentence_f1": "Sentences", "lemma_f1": "Lemmas"}
FEATURES = ["_", "Number=Sing", "Number=Plur", "Number=Sing|Typo=Yes", "Typo=Yes"]


def with_heads(conllu):
    """The scorer wants a tree, so each word hangs from the one before."""
    lines = []
    for line in conllu.split("\n"):
        cells = line.split("\t")
        if cells[0].isdigit():
            cells[6:9] = [str(int(cells[0]) - 1), "dep", "_"]
        lines.append("\t".join(cells))
    return "\n".join(lines)


def official_scores(gold, output):
    sides = [udeval.load_conllu(io.StringIO(with_heads(text)), "", {}) for text in (gold, output)]
    return {name: score.f1 for name, score in udeval.evaluate(*sides).items()}


def figures(run, *arguments):
    return json.loads(run("evaluate", "--raw", "--json", *arguments).out)


def random_pieces(generator, items, chance_of_cut):
    cuts = [position for position in range(1, len(items)) if generator.random() < chance_of_cut]
    return [items[start:end] for start, end in zip([0, *cuts], [*cuts, len(items)])]


def random_analysis(generator, text):
    """CoNLL-U with random sentences, tokens, multiword tokens and annotations."""
    lines = []
    for sentence in random_pieces(generator, random_pieces(generator, text, 0.6), 0.3):
        number = 1
        for token in sentence:
            words = [token if generator.random() < 0.8 else " ".join(token)]
            if generator.random() < 0.3:
                words = generator.choices(["a", "A", "b", "ab"], k=generator.randint(2, 3))
                lines.append(f"{number}-{number + len(words) - 1}\t{token}" + "\t_" * 8)
            for word in words:
                lemma = generator.choice(["a", "b", "_"])
                upos = generator.choice(["NOUN", "VERB"])
                lines.append(f"{number}\t{word}\t{lemma}\t{upos}\t_\t{generator.choice(FEATURES)}" + "\t_" * 4)
                number += 1
        lines.append("")
    return "\n".join(lines) + "\n"


def sentence(*rows, comment=""):
    """Each row is a form and a tag, and perhaps the MISC cell."""
    lines = [comment] if comment else []
    for number, row in enumerate(rows, 1):
        form, tag, misc = [*row.split(), "_"][:3]
        lines.append(f"{number}\t{form}\t_\t{tag}\t_\t_\t_\t_\t_\t{misc}")
    return "\n".join(lines) + "\n\n"


@pytest.mark.parametrize("seed", range(20))
def test_random_analyses_score_as_the_official_scorer_has_it(run, seed):
    generator = random.Random(seed)
    text = "".join(generator.choices("abé", k=150))
    gold = random_analysis(generator, text)
    output = random_analysis(generator, text)
    files = [write("gold.conllu", gold), "--predicted", write("out.conllu", output)]
    expected = official_scores(gold, output)

    found = figures(run, *files)
    for ours, theirs in (SCORES | {"tag_f1": "UPOS"}).items():
        assert found[ours] == approx(expected[theirs]), ours

    found = figures(run, *files, "--column", "upos+feats")
    for ours, theirs in {"upos_f1": "UPOS", "feats_f1": "UFeats", "tag_f1": "AllTags"}.items():
        assert found[ours] == approx(expected[theirs]), ours


def test_a_model_scores_as_its_output_does_with_the_official_scorer(run, data):
    gold = data / "ud/tr_imst-ud-dev.conllu"
    run("train-supervised", data / "ud/tr_imst-ud-train.conllu", "--part", "0:30", "-o", "m.hmm")
    text = raw_text(list(read_batches([str(gold)], ReadOptions())))
    run("tag", "-m", "m.hmm", "--from", "text", "--lemmas", "--to", "conllu", "-o", "out.conllu", stdin=text)

    found = figures(run, "-m", "m.hmm", gold)
    expected = official_scores(gold.read_text(), Path("out.conllu").read_text())
    for ours, theirs in (SCORES | {"tag_f1": "UPOS"}).items():
        assert found[ours] == approx(expected[theirs]), ours
    assert found["word_f1"] < 1


def test_the_model_is_given_the_text_and_not_the_words(run):
    gold = sentence("Owls NOUN", "hunt VERB SpaceAfter=No", ". PUNCT") + sentence("Vo NOUN SpaceAfter=No", "les NOUN")
    found = figures(run, write("gold.conllu", gold))
    assert found["token_f1"] == found["word_f1"] == approx(2 * 3 / (5 + 4))
    assert (found["sentence_f1"], found["lemma_f1"]) == (1, None)


def test_paragraphs_and_files_are_kept_apart_in_the_raw_text():
    first = write("a.conllu", sentence("One X") + sentence("two X") + sentence("Three X", comment="# newpar"))
    second = write("b.conllu", sentence("Four X"))
    assert raw_text(list(read_batches([first, second], ReadOptions()))) == "One two\n\nThree\n\nFour\n"


def test_predictions_may_be_in_any_tagged_format(run):
    gold = write("gold.conllu", sentence("do AUX SpaceAfter=No", "n't PART", "go VERB", "! PUNCT"))
    found = figures(run, gold, "--predicted", write("out.pos", "don't/AUX\ngo/VERB !/VERB\n"))
    assert (found["word_f1"], found["tag_f1"], found["sentence_f1"]) == approx((4 / 7, 2 / 7, 0))


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("Owls/NOUN\nhide/VERB\n", "out.pos:2: the text goes on with 'ide', but the gold with 'unt', at gold.conllu:2"),
        ("Owls/NOUN\n", "out.pos:1: the text goes on with nothing"),
        ("", "out.pos: there are no words here"),
    ],
)
def test_predictions_for_another_text_are_refused(run, output, message):
    gold = write("gold.conllu", sentence("Owls NOUN", "hunt VERB"))
    assert run("evaluate", "--raw", gold, "--predicted", write("out.pos", output), code=1).err.startswith(message)


def test_invisible_characters_do_not_count(run):
    gold = write("gold.conllu", sentence("Owls\u200e NOUN", "hunt VERB"))
    assert figures(run, gold, "--predicted", write("out.pos", "Owls/NOUN hunt/VERB\n"))["tag_f1"] == 1


def test_another_tag_set_is_refused_but_induced_classes_only_go_unscored(run):
    gold = write("gold.conllu", sentence("Owls NOUN", "hunt VERB"))
    assert "another tag set" in run("evaluate", "--raw", gold, "-m", "en-penn", "--column", "upos", code=1).err
    found = figures(run, gold, "--predicted", write("out.pos", "Owls/C1 hunt/C2\n"))
    assert (found["word_f1"], found["tag_f1"]) == (1, None)


def test_gold_without_spacing_is_refused(run):
    assert "--raw needs gold in CoNLL-U" in run("evaluate", "--raw", SAMPLE, code=1).err


@pytest.mark.parametrize("flag", [["--against", "en"], ["--report", "r.html"]])
def test_flags_that_need_the_same_words_are_refused(run, flag):
    assert flag[0] in run("evaluate", "--raw", SAMPLE, *flag, code=2).err
