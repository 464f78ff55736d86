"""Reading tag dictionaries: our own, HunPos's tables, TreeTagger's lexicons, and corpora."""

import pytest
from support import CASES, write

from hmmtag.base.errors import HmmtagError, HmmtagWarning
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.word_lists.dictionary import read_dictionary

CORPUS = "the/DT cats/NNS hid/VBD\nthe/DT dogs/NNS were/VBD seen/VBN\n"
ONE_TAG_ROWS = "".join(f"word{number}\tNN\n" for number in range(20_000))


def read(listing, **options):
    return read_dictionary(write("tags", listing), ReadOptions(**options))[0]


@pytest.mark.parametrize(
    "listing",
    [
        "a\tX Y\nb\tY Z\n",
        "a\tX, Y\nb\tY, Z",
        "```tsv\na\tX Y\nb\tY Z\n```\n",
        "a\tX\tY\nb\tY\tZ\n",
        "a\tX\tY\n\nb\tZ\tY\nb\tY\tZ\na\tY\tX\n",
        "a\tX\na\tY\nb\tY\nb\tZ\n",
        "word\ttags\na\tX\tY\nb\tY Z\n",
        "a\tX Y\t12\nb\tY Z\t3\n",
        "a\tX Y  # From the manual\nb\tY Z\t# jargon\n",
        "# my list\na\tX\tY\t\t\nb\tY Z\n",
        '"a"\t"X Y"\n"b"\t"Y Z"\n',
        "word,tags\na,X Y\nb,Y Z\n",
        "tag\tword\nX\ta\nY\ta\nY\tb\nZ\tb\n",
        "a/X b/Z a/Y b/Y",
        "a\tX\tB-NP\nb\tY\tO\n\na\tY\tB-NP\nb\tZ\tI-NP\n",
        "1\ta\t_\tX\t_\t_\t_\t_\t_\t_\n2\ta\t_\tY\t_\t_\t_\t_\t_\t_\n"
        "3\tb\t_\tY\t_\t_\t_\t_\t_\t_\n4\tb\t_\tZ\t_\t_\t_\t_\t_\t_\n",
    ],
)
def test_ways_of_writing_a_dictionary(listing):
    assert read(listing) == {"a": {"X", "Y"}, "b": {"Y", "Z"}}


@pytest.mark.parametrize(
    "listing",
    [
        (CASES / "treetagger-lexicon.tsv").read_text(),
        "mice\tNNS mouse\nhid\tVBD hide VBN hide\n",
        "mice\tNNS\tmouse\nhid\tVBD\thide\tVBN\thide\n",
        "mice\tNNS\tmouse\nhid\tVBD\thide\nhid\tVBN\thide\n",
        "mice\tmouse\tNNS\nhid\thide\tVBD\nhid\thide\tVBN\n",
        "mice\tNNS -\nhid\tVBD -\tVBN -\n",
        "mice\tNNS\nhid\tVBD hide\tVBN hide\n",
    ],
)
def test_lemmas_are_not_taken_for_tags(listing):
    assert read(listing) == {"mice": {"NNS"}, "hid": {"VBD", "VBN"}}


@pytest.mark.parametrize(
    ("listing", "expected"),
    [
        ("Häuser\tNN Haus\nHauses\tNN Haus\n,\t$, ,\n", {"Häuser": {"NN"}, "Hauses": {"NN"}, ",": {"$,"}}),
        ("Mäuse\tNN Maus\n", {"Mäuse": {"NN"}}),
        ("chante\tVER:pres chanter\tVER:subp chanter\n", {"chante": {"VER:pres", "VER:subp"}}),
        ("the US Army\tNP the US Army\n", {"the US Army": {"NP"}}),
        ("walks\tnns walk\tvbz walk\n", {"walks": {"nns", "vbz"}}),
        ("الكتب\tNOUN كتاب\n", {"الكتب": {"NOUN"}}),
    ],
)
def test_lexicons_of_other_shapes(listing, expected):
    assert read(listing) == expected


@pytest.mark.parametrize(
    ("listing", "expected"),
    [
        ("run\tnoun verb\nfast\tadj adv\n", {"run": {"noun", "verb"}, "fast": {"adj", "adv"}}),
        ("note\tVERB NOUN\n", {"note": {"VERB", "NOUN"}}),
        ("que\tPr0 Cs\n", {"que": {"Pr0", "Cs"}}),
        ("\"\t``\t''\n，\t，\n", {'"': {"``", "''"}, ",": {"，"}}),
    ],
)
def test_tags_are_not_taken_for_lemmas_or_respelled(listing, expected):
    assert read(listing) == expected


@pytest.mark.parametrize("listing", ['a,X,Y\n",",Z,\n', "a;X;Y\n,;Z\n"])
def test_a_spreadsheet_may_have_a_tag_in_each_cell(listing):
    dictionary, _ = read_dictionary(write("tags.csv", listing), ReadOptions())
    assert dictionary == {"a": {"X", "Y"}, ",": {"Z"}}


def test_a_word_without_tags_is_skipped_as_hunpos_does():
    with pytest.warns(HmmtagWarning, match="hunpos-table.tsv:2: skipped 1 word .* 'xyz'"):
        dictionary, _ = read_dictionary(str(CASES / "hunpos-table.tsv"), ReadOptions())
    assert dictionary == {"blorf": {"VB", "RB"}, "zib": {"JJ"}}


def test_a_table_may_begin_with_many_words_without_tags():
    with pytest.warns(HmmtagWarning, match="skipped 20,000 words"):
        assert read(ONE_TAG_ROWS.replace("\tNN", "") + "blorf\tVB\tRB\n") == {"blorf": {"VB", "RB"}}


@pytest.mark.parametrize("column", [None, "xpos", "2", "3"])
def test_a_late_row_keeps_all_its_tags_whatever_column_the_corpus_uses(column):
    assert read(ONE_TAG_ROWS + "blorf\tVB\tRB\n", usual_column=column)["blorf"] == {"VB", "RB"}


def test_a_corpus_as_dictionary_is_read_from_the_same_column():
    assert read("a\tX\tB-NP\nb\tY\tO\n", usual_column="3") == {"a": {"B-NP"}, "b": {"O"}}


def test_a_row_without_a_word_is_refused():
    with pytest.raises(HmmtagError, match="tags:2: 'Y' has no word"):
        read("a\tX\n\tY\n")


def test_a_written_dictionary_reads_back(run):
    written = run("convert", "--to", "dictionary", stdin="a/X b/$, b/Z a/Y ,/, ,/X\n").out
    assert read(written) == {"a": {"X", "Y"}, "b": {"$,", "Z"}, ",": {",", "X"}}


def test_tags_that_the_corpus_lacks_are_named(run):
    def warning_for(name):
        return run("train-supervised", "-q", "--dictionary", CASES / name, "-o", "m.hmm", stdin=CORPUS).err

    assert "1 tag that the corpus lacks (nns); check their capitals" in warning_for("wrong-case-lexicon.tsv")
    assert warning_for("treetagger-lexicon.tsv") == ""


def test_a_line_with_a_space_for_its_tab_is_refused():
    with pytest.raises(HmmtagError, match=":1: 'to-day NOUN' has no tab"):
        read_dictionary(str(CASES / "reading/mixed-dictionary.tsv"), ReadOptions())


def test_tabs_may_line_up_the_tags():
    assert read("a\t\tNN\nbeautiful\tJJ\n") == {"a": {"NN"}, "beautiful": {"JJ"}}


def test_lemmas_that_pass_for_tags_are_refused(run):
    write(
        "tags",
        "".join(
            f"{lemma}\tvb\n{form}\tvb\t{lemma}\n" for form, lemma in zip(["went", "was", "ate"], ["go", "be", "eat"])
        ),
    )
    assert "lemmas" in run("train-supervised", "--dictionary", "tags", "-o", "m.hmm", stdin="go/vb", code=1).err


@pytest.mark.parametrize("listing", ["dog\tNN\nsarsnet\tNN\ta kind of silk\n", "dogs\tNN dog\nsarsnet\tNN thin silk\n"])
def test_a_remark_is_neither_tags_nor_a_lemma(listing):
    with pytest.raises(HmmtagError, match=r"tags:2: .* may be a remark"):
        read(listing)


def test_a_lemma_may_be_unlike_its_word():
    assert {lemma for _, _, lemma in read("went\tVBD\tgo\nwas\tVBD\tbe\n").lemmas} == {"go", "be"}
    assert [lemma for _, _, lemma in read("dog\tNN\nwent\tVBD\tgo\n").lemmas] == ["go"]
    assert read("in spite of\tIN\tin spite of\ngonna\tVBG\tgo to\n") == {"in spite of": {"IN"}, "gonna": {"VBG"}}
    assert read("cut\tnn vb vbd vbn\n") == {"cut": {"nn", "vb", "vbd", "vbn"}}
