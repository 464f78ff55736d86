"""The default model is English, and says so when it is given another language."""

import pytest
from support import SAMPLE_TEXT, write

GERMAN = """Am frühen Morgen ging die Bäckerin über den leeren Markt, weil ihr Fahrrad seit Tagen kaputt war.
Sie grüßte einen alten Nachbarn, der mit seinem Hund vor dem Rathaus stand und auf besseres Wetter hoffte.
Später kamen viele Kinder in ihren Laden, kauften warme Brötchen und liefen dann schnell zur Schule.
"""


@pytest.mark.parametrize("command", [["tag"], ["score"], ["find", "NOUN"]])
@pytest.mark.parametrize("copies", [1, 100])
def test_another_language_gets_one_warning(run, command, copies):
    assert run(*command, write("text.txt", GERMAN * copies)).err.count("`hmmtag download`") == 1


def test_but_not_english_or_a_short_text_or_a_named_model_or_tags_that_are_used(run, monkeypatch):
    assert not run("tag", SAMPLE_TEXT).err
    assert not run("tag", stdin=GERMAN.splitlines()[0]).err
    tagged = run("tag", "-m", "en", stdin=GERMAN)
    assert not tagged.err and not run("find", "NOUN", write("text.pos", tagged.out)).err
    monkeypatch.setenv("HMMTAG_MODEL", "en")
    assert not run("tag", stdin=GERMAN).err
