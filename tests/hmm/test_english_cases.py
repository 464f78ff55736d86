"""What the bundled models make of imperatives, posts and technical words."""

import pytest
from support import CASES

import hmmtag


@pytest.mark.parametrize("name", ["en", "en-large"])
def test_tags_and_lemmas_of_everyday_english(name):
    tagger = hmmtag.load(name)
    lines = (CASES / "tagging/english.txt").read_text(encoding="utf-8").splitlines()
    words = {word.form: word for line in lines for sentence in tagger.analyze(line) for word in sentence}
    assert [words[form].tag for form in ("Book", "@AcmeAir", "@bob_smith")] == ["VERB", "PROPN", "PROPN"]
    assert words["Exon"].tag != "INTJ" and words["#neveragain"].tag != "PUNCT"
    assert [words[form].lemma for form in ("APIs", "GPUs", "booleans")] == ["API", "GPU", "boolean"]
    assert words["Lovely"].lemma == "lovely"
    assert tagger.analyze("American rooms.")[0][0].lemma == "American"
