"""Saved aligners, and training that is shared out or stopped."""

import logging
import subprocess
from pathlib import Path

import numpy as np
import pytest
from alignment_support import METHODS, PAIRS, random_pairs, write_pairs
from pytest import approx
from support import HMMTAG, ROOT, json_lines, unpack, write

import hmmtag
from hmmtag.alignment import bitext
from hmmtag.alignment.model import load_aligner, save_aligner
from hmmtag.storage import container
from hmmtag.training import loop

SAVED = ROOT / "tests/models/format-2-joint.aligner"


@pytest.fixture
def many_shards(monkeypatch):
    monkeypatch.setattr(bitext, "SHARD_CELLS", 500)
    return write_pairs("text", *random_pairs(seed=0, count=200, longest=12))


def assert_alike(records, expected):
    assert [record["links"] for record in records] == [record["links"] for record in expected]
    for record, other in zip(records, expected):
        assert record["probabilities"] == approx(other["probabilities"], abs=1e-5)
        assert record["logprob"] == approx(other["logprob"], abs=1e-5)


def test_a_released_aligner_keeps_its_links(run):
    recorded = json_lines(SAVED.with_suffix(".json").read_text(encoding="utf-8"))
    text = write_pairs("text", [each["source"] for each in recorded], [each["target"] for each in recorded])
    assert_alike(json_lines(run("align", text, "-m", SAVED, "--json").out), recorded)


@pytest.mark.parametrize(("method", "reverse"), METHODS)
def test_a_saved_aligner_gives_the_training_text_the_same_links(run, many_shards, method, reverse):
    flags = ["--method", method, "--prefix", 3, "--threshold", 0.3, *["--reverse"] * reverse]
    first = run("align", many_shards, *flags, "--save", "model", "--json").out
    assert run("align", many_shards, "-m", "model", "--json").out == first
    # A pair's links do not depend on the pairs beside it.
    lines = Path(many_shards).read_text(encoding="utf-8").splitlines(keepends=True)
    some = run("align", "-m", "model", "--json", stdin="".join(lines[::-3])).out
    assert json_lines(some) == json_lines(first)[::-3]


def test_new_words_are_linked_by_their_place_and_their_spelling(run):
    text = "the garden is old ||| la huerta es vieja\nMarta Pedro ||| Pedro Marta\n"
    records = json_lines(run("align", "-m", SAVED, "--json", stdin=text).out)
    assert [record["links"] for record in records] == [[[0, 0], [1, 1], [2, 2], [3, 3]], [[0, 1], [1, 0]]]
    assert all(record["logprob"] < 0 for record in records)


@pytest.mark.parametrize("method", ["hmm", "ibm1"])
def test_new_words_do_not_spoil_the_links_of_known_ones(method):
    hmmtag.align(PAIRS, method=method, save="model")
    [links] = hmmtag.align([["the", "garden", "is"]], [["la", "huerta", "es"]], model="model")
    assert {(0, 0), (2, 2)} <= set(links)


def test_a_saved_aligner_takes_another_threshold(run):
    assert run("align", "-m", SAVED, "--threshold", 0, stdin="the house ||| la casa").out == "0-0 0-1 1-0 1-1\n"


def test_a_pipe_is_answered_line_by_line():
    command = [*HMMTAG, "align", "-m", SAVED]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        for line, links in [(b"the house ||| la casa\n", b"0-0 1-1\n"), (b"\n", b"\n")]:
            process.stdin.write(line)
            assert process.stdout.readline() == links


def test_an_aligner_is_no_tagger_and_a_tagger_no_aligner(run):
    assert "this is a word aligner" in run("tag", "-m", SAVED, stdin="a\n", code=1).err
    assert "en: this is a tagger" in run("align", PAIRS, "-m", "en", code=1).err
    assert "not an hmmtag model" in run("align", PAIRS, "-m", PAIRS, code=1).err
    assert "cannot read" in run("align", PAIRS, "-m", "missing", code=1).err


def test_a_damaged_aligner_is_refused(run):
    save_aligner(load_aligner(str(SAVED)), "model")
    header, arrays = unpack(Path("model").read_bytes(), "", "aligner")
    files = [SAVED.read_bytes()[:-9]]
    for name, array in arrays.items():
        too_large = np.full(array.shape, 255, np.uint8) if array.dtype.kind == "u" else np.full(array.shape, np.inf)
        files += [container.pack("aligner", header, arrays | {name: bad}) for bad in (array[:-1], too_large)]
    for setting in [{"method": "other"}, {"prefix": "5"}, {"threshold": 2}, {"reverse": True}]:
        files.append(container.pack("aligner", header | {"settings": header["settings"] | setting}, arrays))
    for damaged in files:
        assert "model: this file is damaged" in run("align", PAIRS, "-m", write("model", damaged), code=1).err


@pytest.mark.parametrize("method", ["joint", "hmm", "ibm1"])
def test_the_number_of_jobs_changes_nothing(run, many_shards, method):
    outputs = [run("align", many_shards, "--method", method, "--json", "-j", n, "--save", n).out for n in (1, 3)]
    assert outputs[0] == outputs[1]
    assert Path("1").read_bytes() == Path("3").read_bytes()


@pytest.mark.parametrize("output", ["--save", "-o"])
def test_a_stopped_run_resumes(run, many_shards, monkeypatch, output):
    run("align", many_shards, output, "whole")
    save = loop.Checkpoint.save

    def save_and_stop(self, progress):
        save(self, progress)
        if progress.iteration in (1, 6):
            raise KeyboardInterrupt

    monkeypatch.setattr(loop.Checkpoint, "save", save_and_stop)
    command = ["align", many_shards, output, "resumed", "--log", "log"]
    assert "--resume" in run(*command, code=130).err
    assert "other text" in run(*command, "--resume", "--prefix", 2, code=1).err
    run(*command, "--resume", code=130)
    run(*command, "--resume")
    assert Path("resumed").read_bytes() == Path("whole").read_bytes()
    assert len(json_lines(Path("log").read_text())) == 8
    assert not Path("resumed.checkpoint").exists()


def test_a_cluster_gives_the_links_of_one_machine(run, many_shards):
    from distributed import LocalCluster

    on_loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.CRITICAL}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=False, protocol="tcp", **on_loopback) as cluster:
        together = run("align", many_shards, "--json", "--scheduler", cluster.scheduler_address).out
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) > 8
    assert_alike(json_lines(together), json_lines(run("align", many_shards, "--json").out))
