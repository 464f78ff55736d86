"""The loop that every trainer shares: stopping, restarts, choosing by accuracy, and resuming."""

import json
import signal
import subprocess
import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pytest
from em_support import log_of, objectives_of
from pytest import approx
from support import HMMTAG, SAMPLE, SAMPLE_TEXT, json_lines

from hmmtag.training import loop
from hmmtag.training import loop as checkpoint


class Position(NamedTuple):
    value: float


class Halving(NamedTuple):
    """A trainer that is no HMM. Each iteration halves its way to zero, and to an objective of -1."""

    first: float

    def start(self):
        return self.first

    def e_step(self, value, iteration):
        return Position(value), -1 - value

    def m_step(self, position):
        return position.value / 2

    def finish(self, position):
        return position.value


def halved(firsts=(1.0,), **changes):
    schedule = loop.Schedule("halving", lambda workers, restart: Halving(firsts[restart]), [], [], iterations=10)
    return loop.train(replace(schedule, restarts=len(firsts), **changes), loop.Runtime())


def test_the_loop_stops_at_its_limit_or_when_the_objective_settles():
    assert halved() == 1 / 512
    assert halved(tolerance=0.1) == 1 / 16
    assert halved(tolerance=0.1, least_iterations=7) == 1 / 64


def test_the_loop_keeps_the_best_restart_or_the_most_accurate_iteration():
    assert halved([4.0, 1.0, 2.0]) == 1 / 512
    assert halved([3.0, 1.0, 5.0], accuracy=lambda value: -abs(value - 0.26)) == 0.25


def test_tolerance_stops_early(run):
    assert len(log_of(run, "--states", 3, "--start", "random", "--iterations", 500, "--tolerance", 1e-3)) < 100


def test_the_best_restart_is_kept(run):
    flags = ["--states", 4, "--start", "random", "--smoothing", "none", "--iterations", 60, "--tolerance", 0]
    log = log_of(run, *flags, "--restarts", 4)
    finals = sorted(record["objective"] for record in log if record["iteration"] == 60)
    scores = json_lines(run("score", "-m", "m.hmm", SAMPLE_TEXT, "--json").out)
    assert len(set(finals)) == 4
    assert sum(score["logprob"] for score in scores) >= finals[-1]


@pytest.mark.parametrize(
    ("known", "figure"), [(["--dictionary", SAMPLE], "accuracy"), (["--states", 8], "many_to_one")]
)
def test_dev_keeps_the_best_model(run, known, figure):
    log = log_of(run, *known, "--method", "soft", "--start", "random", "--dev", SAMPLE, "--iterations", 5)
    found = json.loads(run("evaluate", "-m", "m.hmm", SAMPLE, "--json").out)[figure]
    assert found == approx(max(record["accuracy"] for record in log))


RECIPES = {
    "restarts": ["--states", 5, "--start", "random", "--restarts", 2],
    "bayes": ["--states", 5, "--method", "bayes"],
    "hard": ["--dictionary", SAMPLE, "--method", "hard", "--order", 2, "--dev", SAMPLE],
    "contrastive": ["--dictionary", SAMPLE, "--method", "contrastive"],
    "dictionary": ["--dictionary", SAMPLE],
    "self-training": ["--labelled", SAMPLE],
}


@pytest.mark.parametrize("flags", RECIPES.values(), ids=RECIPES)
def test_resuming_or_more_jobs_end_at_the_same_model(run, monkeypatch, flags):
    command = ["train-em", SAMPLE_TEXT, SAMPLE_TEXT, *flags, "--iterations", 4, "--tolerance", 0]
    run(*command, "-o", "whole.hmm", "-j", 1, "--log", "whole.log")
    save = checkpoint.Checkpoint.save

    def save_and_stop(self, progress):
        save(self, progress)
        if progress.iteration in (2, 4):
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoint.Checkpoint, "save", save_and_stop)
    assert "--resume" in run(*command, "-o", "m.hmm", "-j", 3, code=130).err
    assert not Path("m.hmm").exists()
    assert "other text" in run(*command, "-o", "m.hmm", "--resume", "--seed", 9, code=1).err
    while run(*command, "-o", "m.hmm", "--resume", "--log", "m.log", code=None).code == 130:
        pass
    assert Path("m.hmm").read_bytes() == Path("whole.hmm").read_bytes()
    assert not Path("m.hmm.checkpoint").exists()
    whole_log = json_lines(Path("whole.log").read_text())
    resumed_log = json_lines(Path("m.log").read_text())
    assert objectives_of(resumed_log) == objectives_of(whole_log)


def test_a_killed_run_resumes(run):
    command = ["train-em", SAMPLE_TEXT, "--states", 9, "--start", "random", "--iterations", 200, "--tolerance", 0, "-q"]
    with subprocess.Popen([*HMMTAG, *map(str, command), "-o", "m.hmm"]) as process:
        while not Path("m.hmm.checkpoint").exists() and process.poll() is None:
            time.sleep(0.002)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert not run(*command, "-o", "m.hmm", "--resume").err
    run(*command, "-o", "whole.hmm")
    assert Path("m.hmm").read_bytes() == Path("whole.hmm").read_bytes()
