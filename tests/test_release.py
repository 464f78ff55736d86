"""A program written against any release keeps working. record_release.py records what each one promised."""

import json
import shlex

import pytest
import record_release
from pytest import approx
from support import json_lines

import hmmtag
from hmmtag.hmm.character_model import CharacterModel

PROMISES = {path.stem: json.loads(path.read_text()) for path in sorted(record_release.RELEASES.glob("*.json"))}
RUNS = [{"version": version, **case} for version, promises in PROMISES.items() for case in promises["runs"]]
for_each_release = pytest.mark.parametrize("version", PROMISES)


@for_each_release
def test_every_command_keeps_its_flags(version):
    commands = record_release.commands()
    for name, released_flags in PROMISES[version]["commands"].items():
        for flag, released in released_flags.items():
            current = commands[name][flag]
            assert current["is_switch"] == released["is_switch"], (name, flag)
            assert not current["choices"] or set(released["choices"]) <= set(current["choices"]), (name, flag)
        required = {flag for flag, current in commands[name].items() if current["required"]}
        assert all(released_flags[flag]["required"] for flag in required), name


@for_each_release
def test_the_public_names_stay(version):
    assert set(PROMISES[version]["names"]) <= set(hmmtag.__all__)
    assert set(PROMISES[version]["evaluation_fields"]) <= set(record_release.evaluation_fields())
    assert isinstance(hmmtag.Tagger.tags, property)


def test_a_word_unpacks_into_its_released_fields(english):
    [[word]] = english.analyze("Herons")
    assert list(word) == [getattr(word, name) for name in PROMISES["0.2.0"]["word_fields"]]


@for_each_release
def test_signatures_gain_only_keywords_with_defaults(version):
    signatures = record_release.signatures()
    for name, released in PROMISES[version]["signatures"].items():
        kept = [parameter for parameter in signatures[name] if parameter in released]
        assert sorted(kept) == sorted(released), name
        assert positional(signatures[name]) == positional(released), name
        added_defaults = [default for _, _, default in (each for each in signatures[name] if each not in released)]
        assert not any("_empty" in default for default in added_defaults), name


def positional(parameters):
    return [name for name, kind, _ in parameters if kind != "KEYWORD_ONLY"]


@pytest.mark.parametrize("case", RUNS, ids=lambda case: case["arguments"])
def test_output_is_as_released(run, monkeypatch, case):
    if case["version"] in ("0.1.0", "0.2.0", "0.3.0"):
        # These scored an unknown word as its class. With its spelling free, the numbers must still be theirs.
        monkeypatch.setattr(CharacterModel, "sentence_logprobs", lambda *_: 0)
    monkeypatch.chdir(record_release.TESTS)
    output = run(*shlex.split(case["arguments"]), stdin=case["stdin"]).out
    if case["stdout"].startswith('{"'):
        assert_holds(json_lines(output), json_lines(case["stdout"]))
    else:
        assert output == case["stdout"]


def assert_holds(current, released):
    """JSON may gain fields, and a number's last digits may differ."""
    if isinstance(released, dict):
        # The signature names the version.
        for name in released.keys() - {"signature"}:
            assert_holds(current[name], released[name])
    elif isinstance(released, list):
        for pair in zip(current, released, strict=True):
            assert_holds(*pair)
    elif isinstance(released, float):
        assert current == approx(released, rel=1e-9)
    else:
        assert current == released
