"""Vertical text, XML and HTML."""

import html
import random
import re
from xml.etree import ElementTree

import pytest
from support import CASES, json_lines, write

import hmmtag
from hmmtag.text import encodings


def sentences_of(run, name, text):
    return run("convert", write(name, text), "--to", "tokens").out.splitlines()


def first_cells(output):
    return [line.split("\t")[0] for line in output.splitlines()]


def test_vertical_text_trains(run):
    sentences = hmmtag.read_tagged(CASES / "corpus.vrt")
    assert sentences == [[("Owls", "NNS"), ("hunt", "VBP")], [("Mice", "NNS"), ("&", "CC"), ("voles", "NNS")]]
    run("train-supervised", CASES / "corpus.vrt", "--lemma-column", 3, "-o", "m.hmm")
    assert run("tag", "-m", "m.hmm", "--lemmas", CASES / "corpus.vrt").out == (CASES / "corpus.vrt").read_text()


def test_tagging_keeps_markup_and_escapes_as_they_were_typed(run):
    text = '<doc a="1 > 0">\n<!-- note -->\n<s>\n&quot;\n<g/>\nR&D\n<\n<3\n</s>\n\n</doc>\n'
    output = run("tag", write("in.vrt", text)).out
    assert first_cells(output) == text.splitlines()
    assert output.count("\t") == 4


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("<s> a . b <p> c </s> <s> d </s>", ["a . b c", "d"]),
        ("<p> a . b <hi> c </hi> </p> d", ["a .", "b c", "d"]),
        ("<sentence> a ! b </sentence> c  d", ["a ! b", "c", "d"]),
    ],
)
@pytest.mark.parametrize("block", [5, 1000])
def test_what_ends_a_sentence_in_vertical_text(run, monkeypatch, lines, expected, block):
    monkeypatch.setattr(encodings, "BLOCK_BYTES", block)
    assert sentences_of(run, "in.vrt", lines.replace(" ", "\n")) == expected


@pytest.mark.parametrize("text", ["<text>\n<s>\na\n</s>\n<s>\nb\n</s>\n", "a\tDT\ta\n<p>\nb\tNN\tb\n"])
def test_vertical_text_is_known_by_its_content(run, text):
    assert sentences_of(run, "in.txt", text) == ["a", "b"]


def test_treetaggers_unknown_lemma_is_no_markup(run):
    text = "<s>\n<b>\tSYM\t<unknown>\n</s>\n"
    assert run("convert", "--lemma-column", 3, "--to", "tsv", stdin=text).out == "<b>\tSYM\t_\n\n"


def test_words_that_look_like_markup_are_escaped(run):
    assert run("convert", "--to", "vrt", stdin="<s>/X &/Y\n").out == "<s>\n&lt;s&gt;\tX\n&amp;\tY\n</s>\n"


def test_xml_is_written_as_vertical_text(run):
    heading = "<head> <s> Night </s> </head>"
    paragraph = """<p n="1"> <s> I do n't <hi> hunt </hi> &amp; run . </s> </p>"""
    assert " ".join(first_cells(run("tag", CASES / "markup.xml").out)) == f"<doc> {heading} {paragraph} </doc>"


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.html", "<p>one<p>two<ul><li>three<li>four</ul>", ["one", "two", "three", "four"]),
        ("a.html", "<P><B>O</B>wls <s>do</s> fly<br>far</P>", ["Owls do fly far"]),
        ("a.htm", "<script>a<b; '</p>'</script><style>p>a{}</style>caf&eacute;&nbsp;&#x41;", ["café A"]),
        ("a.html", '<p title="a > b">x < y</p><!-- <p>no</p> -->', ["x < y"]),
        ("a.html", "<p>if x <y then<p>R&D &copy so", ["if x < y then", "R&D © so"]),
        ("a.html", "<![if !IE]><![odd]><ruby>Tokyo<rt>toukyou</ruby> is</p>big", ["Tokyo is", "big"]),
        ("a.xml", '<!DOCTYPE p SYSTEM "far.dtd"><p>caf&eacute;</p>', ["café"]),
        ("a.xhtml", '<?xml version="1.0"?><html><style>p { margin: 0 }</style><p>so</p></html>', ["so"]),
        ("a.xml", '<p><w>Go</w><pc>.</pc><pc>"</pc> <pc>"</pc><w>Why</w> not<w>so</w></p>', ['Go . "', '" Why not so']),
        ("a.xml", "<r><title>one</title><story>two</story></r>", ["one", "two"]),
        ("a.xml", "<r>we met <first>Ann</first> <last>Lee</last> there</r>", ["we met Ann Lee there"]),
        ("a.xml", "<p>one\n\n<pb/>\n\ntwo<![CDATA[ < three]]></p>", ["one two < three"]),
        ("a.tei", '<r><tei:p>gov\n<lb break="no"/>ern<lb/>it</tei:p><tei:p>so</tei:p></r>', ["govern it", "so"]),
        ("a.xml", "<r><s>Go home. Stay there.</s><s>Yes</s></r>", ["Go home . Stay there .", "Yes"]),
    ],
)
def test_the_prose_of_markup(run, name, text, expected):
    assert sentences_of(run, name, text) == expected


def test_an_entity_from_outside_the_file_is_not_loaded(run):
    write("other.txt", "outside")
    text = '<!DOCTYPE d [\n<!ENTITY a "inside">\n<!ENTITY b SYSTEM "other.txt">\n]>\n<d>&a; &b;</d>'
    outcome = run("convert", write("in.xml", text), code=1)
    assert outcome.err.startswith("in.xml:5: the entity '&b;' needs another file") and "outside" not in outcome.out
    unknown = '<!DOCTYPE d SYSTEM "other.txt">\n<d>&b;</d>'
    assert run("convert", write("in.xml", unknown), code=1).err.startswith("in.xml:2: the entity '&b;'")


@pytest.mark.parametrize(("name", "start"), [("in.xml", ""), ("in.tei", ""), ("in.html", '<?xml version="1.0"?>')])
@pytest.mark.parametrize("fault", ["<b>x</i>", "R&D", "&nbsp;", "<a b=c/>"])
def test_xml_must_be_well_formed_and_other_markup_need_not(run, name, start, fault):
    text = f"<div>\n<p>Fine.</p>\n<p>{fault}</p></div>"
    assert run("tag", write(name, start + text), code=1).err.startswith(f"{name}:3: this XML is not well formed")
    assert "Fine" in run("tag", "--from", "xml", stdin=text).out


@pytest.mark.parametrize(
    ("skipped", "text", "expected"),
    [
        ("li", "<ul><li>a<ol><li>b</ol>c<li>d</ul>e", "e"),
        ("br", "one<br>two", "one two"),
        ("p", "<div><p>a<p>b<h2>c</h3><p>d</div>e", "c e"),
        ("th", "<table><tr><th>a<td>b<tr><th>c<table><td>d</table>e<td>f</table>", "b f"),
        ("dt,option", "<dl><dt>a<dd>b</dl><select><option>c<option>d</select>e", "b e"),
        ("head", "<html><head><title>a</title><body>b", "b"),
    ],
)
def test_an_element_of_html_ends_where_a_browser_ends_it(run, skipped, text, expected):
    assert run("convert", write("in.html", text), "--skip", skipped, "--to", "tokens").out.split() == expected.split()


def test_a_declared_encoding_is_obeyed(run):
    text = '<?xml version="1.0" encoding="windows-1251"?>\n<p>Кошка спит</p>'
    assert sentences_of(run, "in.xml", text.encode("cp1251")) == ["Кошка спит"]


@pytest.mark.parametrize("element", ["div", "b", "unknown"])
def test_deep_nesting(run, element):
    output = run("tag", write("in.xml", f"<{element}>" * 100_000 + "dogs" + f"</{element}>" * 100_000)).out
    assert output.count("\n") == 200_003 and "dogs\tNOUN" in output


@pytest.mark.parametrize("opener", ['<a href="x>', "<!-- ", "<![CDATA[", "<script>", "<a b='"])
def test_markup_that_never_ends_is_refused(run, opener):
    text = "<p>Fine.</p>\n" + opener + "<p>More text.</p>\n" * 20_000
    assert run("tag", write("in.html", text), code=1).err.startswith("in.html:2: the markup")


def test_markup_that_would_be_repeated_without_bound_is_refused(run):
    text = f"<p>a {'<hi>' * 1000}{'Go home. ' * 1000}{'</hi>' * 1000}</p>"
    assert "--to xml" in run("tag", write("in.xml", text), code=1).err


@pytest.mark.parametrize("part", ["0:50", "25:75", "50:100"])
def test_a_part_of_a_document_has_its_tags_in_pairs(run, part):
    write("in.xml", "<doc><div><p>Go home. Stay there.</p></div><div><p>Why not? I do.</p></div></doc>")
    for name in "in.xml", write("in.vrt", run("tag", "in.xml").out):
        corpus = ElementTree.fromstring(f"<corpus>{run('tag', name, '--part', part).out}</corpus>")
        assert len([*corpus.iter("s")]) == 2 and [*corpus.iter("p")]


@pytest.mark.parametrize("command", ["tag", "convert"])
def test_a_vertical_file_keeps_its_other_columns(run, command):
    assert run(command, CASES / "writing/columns.vrt").out == (CASES / "writing/columns.vrt").read_text()


def test_a_cell_too_long_for_an_attribute_is_refused(run):
    write("in.csv", f"text,body\nGo.,{'x' * 70_000}\n")
    assert "--keep-columns" in run("tag", "in.csv", "--text-column", "text", "--to", "vrt", code=1).err


def random_document(generator):
    def prose():
        pieces = ["Owls", "hunt", "𝒜", "é", "&amp;", "&#233;t&#233;", "now.", "Why?", "\r\n", "<pb/>"]
        chosen = generator.choices(pieces, k=generator.randrange(12))
        return " ".join(f"<hi>{piece}</hi>" if generator.random() < 0.2 else piece for piece in chosen)

    return "<doc>" + "\r\n".join(f'<p n="{number}">{prose()}</p>' for number in range(80)) + "</doc>"


@pytest.mark.parametrize("seed", range(3))
def test_random_documents_keep_their_markup_text_and_offsets(run, monkeypatch, seed):
    document = random_document(random.Random(seed))
    output = run("tag", write("in.xml", "\ufeff" + document), "--offsets").out
    ElementTree.fromstring(output)
    markup = [line for line in output.splitlines() if line[0] == "<" and line not in ("<s>", "</s>")]
    assert markup == re.findall("<.*?>", document)
    rows = [line.split("\t") for line in output.splitlines() if line[0] != "<"]
    assert all(html.unescape(document[int(start) : int(end)]) == html.unescape(word) for word, _, start, end in rows)
    prose = html.unescape(re.sub(r"<.*?>|\s", "", document))
    assert html.unescape("".join(row[0] for row in rows)) == prose

    assert json_lines(run("convert", "--json", stdin=output).out) == json_lines(run("tag", "in.xml", "--json").out)
    monkeypatch.setattr(encodings, "BLOCK_BYTES", 50)
    assert run("tag", "in.xml", "--offsets").out == output
