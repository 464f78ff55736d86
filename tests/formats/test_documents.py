"""Editions that go in and come out annotated, and other documents as people have them."""

import random
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support import CASES, write

import hmmtag

DOCUMENTS = CASES / "documents"
_ADDED_TAG = re.compile(r"<(w|pc)( [^<>]*)?>|</(w|pc)>")


def sentences(run, name, *flags):
    return run("convert", DOCUMENTS / name, "--to", "tokens", *flags).out.splitlines()


def random_content(generator, depth=0):
    texts = [
        "The cat",
        " sat. ",
        "didn't",
        "ca",
        "ts ",
        "\n",
        "\r\n",
        "é ",
        '"so" ',
        "a &amp; b ",
        "&#233;",
        "&lt;",
        "well-\nknown",
    ]
    others = ["<lb/>", "<!-- a <b> -->", "<?x a>b?>", "<![CDATA[x < y]]>", "<pb n='>'/>", "&own;"]
    parts = []
    for _ in range(generator.randint(1, 6)):
        if depth < 3 and generator.random() < 0.35:
            name = generator.choice(["p", "hi", "note", "del", "l", "choice", "corr", "sic", "teiHeader", "other"])
            parts.append(f'<{name} n="a&amp;b" >{random_content(generator, depth + 1)}</{name}>')
        else:
            parts.append(generator.choice(texts if generator.random() < 0.8 else others))
    return "".join(parts)


@pytest.mark.parametrize("seed", range(60))
def test_annotated_xml_is_well_formed_and_is_the_source_but_for_the_added_tags(run, seed):
    generator = random.Random(seed)
    encoding = generator.choice(["utf-8", "utf-16", "iso-8859-1"])
    root = generator.choice(["TEI", "book"])
    prolog = f'<?xml version="1.0" encoding="{encoding}"?>\n<!DOCTYPE {root} [<!ENTITY own "my own">]>\n'
    source = f"{prolog}<{root}>{random_content(generator)} End.</{root}>".encode(encoding)
    run("tag", write("in.xml", source), "--to", "xml", "--full", "-o", "out.xml")
    annotated = Path("out.xml").read_bytes()
    assert [*ElementTree.fromstring(annotated).iter("pc")]
    assert _ADDED_TAG.sub("", annotated.decode(encoding)).encode(encoding) == source


def test_a_words_text_stays_text_in_its_lemma(run):
    write("mine.tsv", "R&D\tNOUN r&d\"<>'\n")
    annotated = run("tag", write("in.xml", "<p>R&amp;D</p>"), "--to", "xml", "--lemmas", "--dictionary", "mine.tsv").out
    assert ElementTree.fromstring(annotated)[0].get("lemma") == "r&d\"<>'"


def test_a_word_that_crosses_an_element_is_written_in_parts(run):
    annotated = run("tag", write("in.xml", "<TEI><p><hi>Two ca</hi>ts</p></TEI>"), "--to", "xml").out
    words = [(word.text, word.get("part")) for word in ElementTree.fromstring(annotated).iter("w")]
    assert words == [("Two", None), ("ca", "I"), ("ts", "F")]


def test_tei_is_read_as_its_editor_meant(run):
    found = sentences(run, "letter.xml")
    assert "I have met the king and his wonderful horse ." in found and "ANNA" in found
    assert "ANNA" not in sentences(run, "letter.xml", "--skip", "speaker")
    assert sentences(run, "letter.xml", "--only", "speaker") == ["ANNA"]


def test_words_that_are_marked_are_tokens_and_a_corpus(run):
    assert list(map(len, hmmtag.read_tagged(DOCUMENTS / "words.xml"))) == [4]
    tagger = hmmtag.train_supervised(DOCUMENTS / "words.xml")
    assert hmmtag.evaluate(tagger, DOCUMENTS / "words.xml").lemma_accuracy == 1


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("records.xml", ["1", "Anna", "Monday", "Good"]),
        ("not-html.xml", ["Her", "fly", "study", "is", "good", "."]),
        ("tab-in-style.html", ["Dogs", "bark", "."]),
    ],
)
def test_xml_and_html_each_have_their_own_rules(run, name, expected):
    assert " ".join(sentences(run, name)).split()[: len(expected)] == expected


def test_an_encoding_is_read_as_a_browser_reads_it(run):
    assert "“" in "".join(sentences(run, "latin1.html"))


def test_glue_becomes_space_after(run):
    conllu = run("convert", DOCUMENTS / "declared.vrt", "--to", "conllu").out
    assert "\tNew York\t" in conllu and "SpaceAfter=No" in conllu


def test_vertical_text_has_only_the_entities_that_cwb_reads(run):
    outcome = run("tag", DOCUMENTS / "authors.csv", "--text-column", "text", "--to", "vrt")
    assert "&#" not in outcome.out and "Hara" in outcome.out and "Année" in outcome.err


def test_several_inputs_make_one_well_formed_vertical_text(run):
    inputs = [DOCUMENTS / "letter.xml", DOCUMENTS / "not-html.xml", write("plain.txt", "Dogs bark.\n")]
    corpus = ElementTree.fromstring(f"<corpus>{run('tag', *inputs, '--to', 'vrt', '--structure').out}</corpus>")
    assert [text.tag for text in corpus] == ["text"] * 3 and len({text.get("id") for text in corpus}) == 3
    assert corpus[2].find("p/s/g") is not None


def test_subtitles_are_their_dialogue_and_rtf_is_refused(run):
    assert [len(sentence.split()) for sentence in sentences(run, "film.srt")] == [8]
    assert "RTF" in run("tag", DOCUMENTS / "letter.rtf", code=1).err


def test_entities_cannot_blow_up(run):
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n}; " * 10}">' for n in range(12))
    document = f'<!DOCTYPE d [<!ENTITY e0 "ha">{entities}]><d>&e12;</d>'
    assert 0 < len(run("tag", write("in.xml", document), "--to", "tsv").out) < 5000
