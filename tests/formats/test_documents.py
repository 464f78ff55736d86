"""Editions that go in and come out annotated, and other documents as people have them."""

import os
import random
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support import CASES, json_lines, write

import hmmtag
from hmmtag.text import encodings

DOCUMENTS = CASES / "documents"
MARKUP = CASES / "markup"
_ADDED_TAG = re.compile(r"<(w|pc)( [^<>]*)?>|</(w|pc)>")


def sentences(run, name, *flags):
    return run("convert", DOCUMENTS / name, "--to", "tokens", *flags).out.splitlines()


TEXTS = [
    *("The cat", " sat. ", "didn't", "ca", "ts ", "U.S", ".", " ", "\n", "\r\n", "\n\n", "é ", '"so" ', "New York"),
    *("a &amp; b ", "&#233;", "&lt;", "well-\nknown", "govern-"),
]
OTHERS = {
    "xml": ["<lb/>", '<lb break="no"/>', "<gap/>", "<!-- a <b> -->", "<?x a>b?>", "<![CDATA[x < y]]>", "&own;"],
    "html": ["<br/>", "<img alt='>'/>", "<hr/>", "<!-- a <b> -->"],
}
ELEMENTS = {"xml": "p hi hi note l ex c s w pc other".split(), "html": "div b i span blockquote s other".split()}
UNREAD = "del choice teiHeader desc".split()


def random_content(generator, elements, others, depth=0):
    parts = []
    for _ in range(generator.randint(1, 6)):
        if depth < 3 and generator.random() < 0.35:
            name = generator.choice(elements)
            allowed = [other for other in elements if other != "s" or name not in ("w", "pc")]
            content = random_content(generator, allowed, others, depth + 1)
            content = f"<sic>teh</sic><corr>{content}</corr>" if name == "choice" else content
            parts.append(f'<{name} n="a&amp;b" >{content}</{name}>')
        else:
            parts.append(generator.choice(TEXTS if generator.random() < 0.8 else others))
    return "".join(parts)


def letters(text):
    return sorted(filter(str.isalpha, text))


def without_words(document):
    return _ADDED_TAG.sub("", document).replace("]]><![CDATA[", "")


@pytest.fixture(scope="module")
def small(sample, tmp_path_factory):
    """It is quick to load, and has a word with a space in it."""
    path = tmp_path_factory.mktemp("model") / "small.hmm"
    hmmtag.train_supervised(sample[:20] + [[("New York", "PROPN")]] * 5).save(path)
    return path


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 60))))
def test_random_documents_stay_well_formed_keep_their_letters_and_are_read_back(run, monkeypatch, small, seed):
    generator = random.Random(seed)
    root = generator.choice(["TEI", "TEI", "book", "html"])
    kind = "html" if root == "html" else "xml"
    reads_all = kind == "html" or generator.random() < 0.6
    encoding = generator.choice(["utf-8", "utf-16", "iso-8859-1"]) if kind == "xml" else "utf-8"
    prolog = f'<?xml version="1.0" encoding="{encoding}"?>\n<!DOCTYPE {root} [<!ENTITY own "my own">]>\n'
    content = random_content(generator, ELEMENTS[kind] + ([] if reads_all else UNREAD), OTHERS[kind])
    source = f"{prolog if kind == 'xml' else ''}<{root}>{content} End.</{root}>"
    name = write(f"in.{kind}", source.encode(encoding))
    monkeypatch.setattr(encodings, "BLOCK_BYTES", generator.choice([64, 4096]))

    expected = json_lines(run("tag", "-m", small, name, "--json").out)
    if reads_all:
        words = "".join(word for sentence in expected for word in sentence["tokens"])
        assert letters(words) == letters("".join(ElementTree.fromstring(source.encode(encoding)).itertext()))

    run("tag", "-m", small, name, "--to", "xml", "-o", f"out.{kind}")
    annotated = Path(f"out.{kind}").read_bytes()
    assert [*ElementTree.fromstring(annotated).iter("w")]
    assert without_words(annotated.decode(encoding)) == without_words(source)
    ElementTree.fromstring(Path(write("out.vrt", run("tag", "-m", small, name).out)).read_bytes())
    for written in f"out.{kind}", "out.vrt":
        found = hmmtag.read_tagged(written)
        pairs = [pair for sentence in expected for pair in zip(sentence["tokens"], sentence["tags"])]
        assert [pair for sentence in found for pair in sentence] == pairs
    assert list(map(len, found)) == [len(sentence["tokens"]) for sentence in expected]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("cdata.xml", ["News today", "Dogs bark loudly ."]),
        ("entity.xml", ["Acme sells red cars today ."]),
        ("gap.xml", ["The dog barks ."]),
        ("expansion.xml", ["The doctor came ."]),
        ("space.xml", ["One cat dog ."]),
        ("line-break.xml", ["The government and government and government fell ."]),
        ("note-in-inline.xml", [", cats"]),
        ("note-in-last-token.xml", ["He left the U.S.", "In 1901 ."]),
        ("note-then-paragraph.xml", ["He left the U.S.", "In 1901 .", "Next one ."]),
        ("words.xml", ["I 'm here ."]),
    ],
)
def test_an_edition_is_read_and_so_is_what_is_written_of_it(run, name, expected):
    for to in "xml", "vrt":
        ElementTree.fromstring(run("tag", MARKUP / name, "--to", to).out)
        run("tag", MARKUP / name, "--to", to, "-o", f"out.{to}")
    for path in MARKUP / name, "out.xml", "out.vrt":
        assert run("convert", path, "--to", "tokens").out.splitlines() == expected


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("gap.xml", "<desc>two words lost</desc>"),
        ("expansion.xml", '<expan><w pos="NOUN">doc<ex>to</ex>r</w></expan>'),
        ("note-in-last-token.xml", '</note><w pos="PROPN" part="F">.</w>'),
        ("cdata.xml", ']]><w pos="NOUN"><![CDATA[Dogs]]></w><![CDATA[ ]]>'),
    ],
)
def test_words_are_marked_only_where_they_may_be(run, name, expected):
    assert expected in run("tag", MARKUP / name, "--to", "xml").out


def test_a_pages_implied_closing_tags_are_written(run):
    assert run("convert", MARKUP / "no-end-tags.html", "--skip", "li", "--to", "tokens").out == "The real text .\n"
    page = ElementTree.fromstring(f"<page>{run('tag', MARKUP / 'no-end-tags.html').out}</page>")
    assert len(page.findall("ul/li")) == 2


def test_the_attributes_of_words_reach_conllu(run):
    conllu = run("convert", MARKUP / "words.xml", "--to", "conllu").out
    assert "# text = I'm here.\n" in conllu and "\there\there\tADV\t_\tPronType=Dem\t" in conllu


def test_a_multiword_token_is_read_back_as_its_words(run):
    rows = ["1 Il PRON", "2 va VERB", "3-4 au _", "3 à ADP", "4 le DET", "5 marché NOUN", "6 . PUNCT"]
    sentence = "".join("{}\t{}\t_\t{}\t_\t_\t_\t_\t_\t_\n".format(*row.split()) for row in rows)
    run("train-supervised", write("fr.conllu", f"{sentence}\n" * 3), "-o", "fr.hmm")
    written = run("tag", "-m", "fr.hmm", MARKUP / "french.xml", "--to", "xml").out
    assert '<w pos="ADP+DET" norm="à+le">au</w>' in written
    assert hmmtag.read_tagged(write("out.xml", written))[0][2:4] == [("à", "ADP"), ("le", "DET")]
    assert run("tag", "-m", "fr.hmm", "out.xml", "--to", "xml").out.count("ADP+DET") == 1
    run("tag", "-m", "fr.hmm", MARKUP / "french.xml", "--structure", "-o", "out.vrt")
    conllu = run("convert", "out.vrt", "--to", "conllu").out
    assert "# text = Il va au marché.\n" in conllu and "\n3-4\tau\t" in conllu


def test_a_confidence_goes_when_its_tag_is_replaced(run):
    text = '<p><w pos="DET" cert="0.5">The</w> <w pos="ADV" cert="0.99">dog</w></p>'
    words = ElementTree.fromstring(run("tag", write("in.xml", text), "--to", "xml").out)
    assert [word.attrib for word in words] == [{"pos": "DET", "cert": "0.5"}, {"pos": "NOUN"}]


def test_a_word_in_many_parts_takes_linear_room(run):
    source = f"<p>{'<hi>a</hi>' * 10_000}</p>"
    annotated = run("tag", write("in.xml", source), "--lemmas", "--to", "xml").out
    assert len(annotated) < 5 * len(source)
    assert len(run("tag", write("again.xml", annotated), "--lemmas", "--to", "xml").out) < 5 * len(source)


def test_no_word_runs_over_two_cues_and_no_sentence_over_two_speakers(run):
    def said(path):
        return run("convert", path, "--to", "tokens").out.splitlines()

    assert [line.replace(" -", "-") for line in said(MARKUP / "two-speakers.vtt")] == ["I was just-", "ice is cold ."]
    expected = [
        "Where are you going",
        "Book a room",
        "Tokyo is big .",
        "Kyoto is old .",
        "first line NOTE the second line",
    ]
    assert said(MARKUP / "cues.vtt")[:3] == expected[:3] and " ".join(said(MARKUP / "cues.vtt")) == " ".join(expected)
    cue = "1\n00:00:01,000 --> 00:00:02,000\n{}\n\n"
    assert "justice" not in said(write("a.srt", cue.format("just-") + cue.format("ice")))[0]
    assert said(write("a.srt", cue.format("- Go\n- Why"))) == ["- Go", "- Why"]
    assert said(write("a.srt", cue.format("Go" + "<rt>" * 50_000))) == ["Go"]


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
    assert "limit of 1,000" in run("tag", write("in.xml", document), code=1).err


def test_a_name_that_matches_nothing_in_any_input_gets_a_warning(run):
    inputs = write("a.xml", "<r><x:Note>a</x:Note></r>"), write("b.html", "<p>b")
    assert not run("tag", *inputs, "--skip", "note", "--only", "P").err
    for output in "out.vrt", "out/":
        warnings = run("tag", *inputs, "--skip", "note,speakr", "--only", "p,q", "-o", output).err.splitlines()
        assert len(warnings) == 2 and "'speakr'" in warnings[0] and "--only" in warnings[1]
