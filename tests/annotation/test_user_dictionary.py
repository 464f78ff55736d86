"""`--dictionary` and `--keep-tags` at tagging time."""

import pickle

import pytest
from support import CASES, SAMPLE, json_lines, write

import hmmtag

OWN_WORD = CASES / "own-word"
FRENCH = """\
1\tIl\til\tPRON\t_\t_\t_\t_\t_\t_
2\tprit\tprendre\tVERB\t_\tMood=Ind|Number=Sing|Person=3|Tense=Past|VerbForm=Fin\t_\t_\t_\t_

1\tVous\tvous\tPRON\t_\t_\t_\t_\t_\t_
2\tiriez\taller\tVERB\t_\tMood=Cnd|Number=Plur|Person=2|Tense=Pres|VerbForm=Fin\t_\t_\t_\t_
"""


def tagged(run, dictionary, text, *flags):
    return run("tag", "--dictionary", write("mine.tsv", dictionary), *flags, stdin=text).out.strip()


def test_a_listed_word_takes_its_tag_and_lemma(run):
    rows = tagged(run, "table\tVERB\ttablen\n", "the table\n", "--lemmas", "--to", "tsv").splitlines()
    assert rows[1] == "table\tVERB\ttablen"


def test_a_lemma_with_no_tag_serves_for_any_tag(run):
    for path in OWN_WORD / "lemma-without-tag.csv", write("mine.tsv", "The\tDET\tthe\n\nsarsnet\t_\tsarsenet\n"):
        assert "sarsnet\tNOUN\tsarsenet" in run("tag", "--dictionary", path, "--lemmas", stdin="The sarsnet").out
    assert "mine.tsv:3: " in run("train-supervised", SAMPLE, "--dictionary", path, "-o", "m.hmm", code=1).err


@pytest.mark.parametrize("word", ["e-mail'r", "sq.ft.", "New York", "can't"])
def test_an_entry_is_one_token(run, word):
    [record] = json_lines(tagged(run, f"{word}\tX\n", f"We saw {word} there.\n", "--json"))
    assert (record["tokens"][2], record["tags"][2]) == (word, "X")


@pytest.mark.parametrize("is_for_training", [False, True])
def test_without_spaces_an_entry_wins_unless_it_would_break_a_known_word(is_for_training):
    sentences = ["他 研究 數學 。", "生活 很 忙 。", "數學 生活 很 好 。", "他 研究 生活 。"] * 5
    rows = [
        [f"{n}\t{word}\t_\tX" + "\t_" * 5 + "\tSpaceAfter=No\n" for n, word in enumerate(each.split(), 1)]
        for each in sentences
    ]
    corpus = write("zh.conllu", "\n".join(map("".join, rows)))
    entries = write(
        "mine.tsv", (OWN_WORD / "chinese-entry.tsv").read_text().replace("NOUN", "X") + "很忙碌\tX\n學生活\tX\n"
    )
    hmmtag.train_supervised(corpus, dictionary=entries if is_for_training else None).save("m.hmm")
    tagger = hmmtag.load("m.hmm", dictionary=None if is_for_training else entries)
    assert hmmtag.tokenize((OWN_WORD / "chinese-entry.txt").read_text(), tagger)[0][2:4] == ["數學", "生活"]
    assert "很忙碌" in hmmtag.tokenize("他很忙碌。", tagger)[0]


def test_an_entry_in_lower_case_serves_only_where_capitals_say_nothing(run):
    lines = tagged(run, "bill\tVERB\n", "Bill them now.\nWe met Bill today.\nWE MET BILL TODAY\n").splitlines()
    assert ["ill/VERB" in line or "ILL/VERB" in line for line in lines] == [True, False, True]


def test_features_bind_too(run):
    rows = tagged(run, "sheep\tNOUN|Number=Plur\n", "a sheep\n", "--xpos", "--feats", "--to", "tsv").splitlines()
    assert rows[1] == "sheep\tNOUN\tNNS\tNumber=Plur"


@pytest.mark.parametrize(
    ("training", "tagging"),
    [
        (["--dictionary", OWN_WORD / "features.tsv"], []),
        ([], ["--dictionary", OWN_WORD / "features.tsv"]),
        (["--column", "upos+feats"], ["--dictionary", OWN_WORD / "features.tsv"]),
    ],
    ids=["in training", "in tagging", "features in tags"],
)
def test_features_may_be_combined_as_the_treebank_never_did(run, training, tagging):
    assert "warning" not in run("train-supervised", write("fr.conllu", FRENCH), *training, "-o", "m.hmm").err
    output = run("tag", "-m", "m.hmm", *tagging, "--full", "--to", "conllu", stdin="tira\nmettrais\n").out
    rows = [line.split("\t") for line in output.splitlines() if "\t" in line]
    found = [f"{form}\t{upos}|{feats}\t{lemma}" for _, form, lemma, upos, _, feats, *_ in rows]
    assert found == (OWN_WORD / "features.tsv").read_text().splitlines()


def test_a_feature_that_the_model_never_saw_is_an_error_with_the_nearest(run):
    error = run("tag", "--dictionary", write("mine.tsv", "a\tDET\nb\tNOUN|Numbr=Plur\n"), stdin="b", code=1).err
    assert error.startswith("mine.tsv:2: ") and "'Number=Plur'" in error


@pytest.mark.parametrize("slip", ["NOUNS", "NOUM", "nuon"])
def test_a_tag_that_the_model_lacks_is_an_error_with_the_nearest(run, slip):
    error = run("tag", "--dictionary", write("mine.tsv", f"a\tDET\nb\t{slip}\n"), stdin="b", code=1).err
    assert error.startswith("mine.tsv:2: ") and "'NOUN'" in error


def test_evaluate_and_convert_take_a_dictionary(run):
    write("mine.tsv", "the\tX\nNew York\tPROPN\n")
    plain, bound = (
        json_lines(run("evaluate", SAMPLE, "--json", *flags).out)[0] for flags in ([], ["--dictionary", "mine.tsv"])
    )
    assert bound["accuracy"] < plain["accuracy"] - 0.03
    assert "New York\n" in run("convert", "--dictionary", "mine.tsv", "--to", "tsv", stdin="In New York.").out


def test_a_dictionary_from_python_survives_pickling():
    tagger = pickle.loads(pickle.dumps(hmmtag.load("en", dictionary={"glorp": {"VERB": "glorpen"}})))
    assert tagger.analyze("the glorp")[0][1][:3] == ("glorp", "VERB", "glorpen")


def test_a_saved_tagger_keeps_its_dictionary_and_a_later_one_overrules_it(run, sample):
    hmmtag.train_supervised(sample).save("m.hmm")
    hmmtag.load("m.hmm", dictionary={"New York": {"ADV": "NY"}, "the": "VERB"}).save("m.hmm")
    assert run("tag", "-m", "m.hmm", "--lemmas", stdin="the New York").out == "the\tVERB\tthe\nNew York\tADV\tNY\n\n"
    assert hmmtag.load("m.hmm", dictionary={"the": "NOUN"}).predict([["the", "New York"]]) == [["NOUN", "ADV"]]


def test_a_ud_tag_that_the_model_lacks_is_kept(run):
    run("train-supervised", write("fr.conllu", FRENCH), "-o", "m.hmm")
    text = "1\tIl\t_\t_\t_\t_\t_\t_\t_\t_\n2\tprit\t_\tX\t_\t_\t_\t_\t_\t_\n\n"
    rows = run("tag", "-m", "m.hmm", "--keep-tags", "--feats", write("in.conllu", text)).out.splitlines()
    assert [row.split("\t")[3:6] for row in rows[:2]] == [["PRON", "_", "_"], ["X", "_", "_"]]
    assert "nearest is 'VERB'" in run("tag", "-m", "m.hmm", "--keep-tags", write("in.pos", "prit/VREB"), code=1).err


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("in.pos", "They/_ book/NOUN ./_\n"),
        ("in.tsv", "They\t\nbook\tNOUN\n.\t_\n"),
        ("in.csv", "word,tag\nThey,\nbook,NOUN\n.,\n"),
        ("in.jsonl", '{"tokens": ["They", "book", "."], "tags": [null, "NOUN", null]}\n'),
        ("in.vrt", "<s>\nThey\t_\nbook\tNOUN\n.\t_\n</s>\n"),
        ("in.xml", '<s><w>They</w> <w pos="NOUN">book</w><pc>.</pc></s>\n'),
    ],
)
def test_tags_are_kept_in_every_tagged_format(run, name, content):
    assert run("tag", write(name, content), "--keep-tags", "--to", "slash").out == "They/PRON book/NOUN ./PUNCT\n"


def test_a_kept_tag_informs_its_neighbours_and_its_lemma(english):
    [[free, _], [bound, noun]] = english.annotate([["that", "leaves"]] * 2, tags=[[None, "VERB"], [None, "NOUN"]])
    assert (free.tag, noun.lemma) == ("PRON", "leaf") and bound.tag != "PRON"


def test_what_conllu_has_is_kept_and_the_rest_filled_in(run):
    path = CASES / "own-word/partly-tagged.conllu"
    before = [line.split("\t") for line in path.read_text().splitlines() if "\t" in line]
    after = [line.split("\t") for line in run("tag", path, "--keep-tags", "--full").out.splitlines() if "\t" in line]
    assert all(old in ("_", new) for rows in zip(before, after) for old, new in zip(*rows))
    assert all("_" not in row[2:5] for row in after)
