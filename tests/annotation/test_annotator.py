"""What every caller gets from the one annotator."""

import subprocess
import sys

import pytest
from support import ROOT, SAMPLE_TEXT, json_lines

import hmmtag


def test_a_tag_does_not_depend_on_earlier_input():
    """Each run has a process of its own, since what was once wrong was a table that a whole process shares."""

    def posteriors_after(earlier):
        script = (
            f"import hmmtag; t = hmmtag.load(); t.tag({earlier!a}); print(*t.posteriors(['\\u2777', 'Boil', 'it']))"
        )
        return subprocess.check_output([sys.executable, "-c", script], cwd=ROOT)

    assert posteriors_after(["❷x"]) == posteriors_after(["x"])


def test_tags_are_merged_before_the_likeliest_is_chosen(run):
    flags = ["-m", "en-penn", "--decoder", "posterior", "--tagset", "universal", "--probabilities", "--json"]
    for record in json_lines(run("tag", *flags, stdin=SAMPLE_TEXT.read_text(encoding="utf-8").upper()).out):
        assert record["tags"] == [max(chances, key=chances.get) for chances in record["probabilities"]]


def test_the_command_and_python_agree_in_every_column(run, english):
    text = SAMPLE_TEXT.read_text(encoding="utf-8")
    records = json_lines(run("tag", "--from", "text", "--full", "--confidence", "--json", stdin=text).out)
    for record, words in zip(records, english.analyze(text, full=True, confidence=True), strict=True):
        for field, name in ("tags", "tag"), ("lemmas", "lemma"), ("xpos", "xpos"), ("feats", "feats"):
            assert record[field] == [getattr(word, name) for word in words]
        assert record["confidence"] == pytest.approx([word.confidence for word in words], abs=0.006)


@pytest.mark.parametrize("nothing", [None, float("nan")])
def test_nothing_in_place_of_words_is_hmmtags_own_error(english, nothing):
    for call in english.tag, english.analyze, english.predict, lambda word: english.tag(["a", word]):
        with pytest.raises(hmmtag.HmmtagError):
            call(nothing)
