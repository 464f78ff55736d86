"""Training on Dask clusters, which these tests start on loopback."""

import json
import logging
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from distributed import Client, LocalCluster
from pytest import approx
from support import ROOT, SAMPLE, SAMPLE_TEXT, words_of

import hmmtag
from hmmtag.training import workers

ON_LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.CRITICAL}
TRAIN = ["train-em", SAMPLE_TEXT, "--iterations", 4, "--tolerance", 0, "-o", "m.hmm"]


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **ON_LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def before_third_iteration(monkeypatch, action):
    """Calls `action` with the cluster. Returns a list that grows by one with each E-step there."""
    total = workers.Cluster.__call__
    calls = []

    def total_after_action(cluster, counter):
        calls.append(counter)
        if len(calls) == 3:
            action(cluster)
        return total(cluster, counter)

    monkeypatch.setattr(workers.Cluster, "__call__", total_after_action)
    return calls


def error_of(outcome):
    assert "Traceback" not in outcome.err
    return outcome.err.splitlines()[-1]


def free_port():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        return reserved.getsockname()[1]


@pytest.mark.parametrize(
    ("choices", "kills"),
    [({"states": 6, "start": "random"}, False), ({"dictionary": SAMPLE, "order": 2}, True)],
    ids=["dense", "sparse, with a worker killed"],
)
def test_a_cluster_gives_the_one_machine_model(client, sample, monkeypatch, choices, kills):
    def kill_a_worker(cluster):
        if kills:
            group = cluster.groups[0]
            holder = client.who_has([group])[group.key][0]
            os.kill(client.run(os.getpid)[holder], signal.SIGKILL)

    calls = before_third_iteration(monkeypatch, kill_a_worker)
    text = words_of(sample) * 8
    choices |= {"method": "soft", "iterations": 6, "tolerance": 0, "unknown": "single"}
    alone = hmmtag.train_em(text, **choices)
    together = hmmtag.train_em(text, scheduler=client.scheduler.address, **choices)
    assert len(calls) == 6
    for words in text[:50]:
        assert together.score(words) == approx(alone.score(words), rel=1e-9)


def test_with_a_dictionary_auto_warms_up_on_the_cluster_and_samples_here(client, run, monkeypatch):
    calls = before_third_iteration(monkeypatch, lambda cluster: None)
    outcome = run(*TRAIN, "--dictionary", SAMPLE, "--scheduler", client.scheduler.address, "--json")
    assert json.loads(outcome.out)["method"] == "bayes"
    assert len(calls) == 3


@pytest.mark.parametrize(("version", "problem"), [(None, "cannot import hmmtag"), ("0.0.1", "has hmmtag 0.0.1")])
def test_a_worker_without_this_hmmtag_is_one_clear_error(client, run, version, problem):
    def replace_hmmtag():
        import sys
        import types

        import hmmtag

        sys.modules["real_hmmtag"] = hmmtag
        sys.modules["hmmtag"] = version and types.SimpleNamespace(__version__=version)

    def restore_hmmtag():
        import sys

        sys.modules["hmmtag"] = sys.modules.pop("real_hmmtag")

    worker = min(client.nthreads())
    client.run(replace_hmmtag, workers=[worker])
    try:
        outcome = run(*TRAIN, "--states", 2, "--scheduler", client.scheduler.address, code=1)
    finally:
        client.run(restore_hmmtag, workers=[worker])
    assert f"the worker {worker} {problem}" in error_of(outcome)


def test_a_run_that_loses_every_worker_stops_and_resumes_without_the_cluster(run, monkeypatch):
    monkeypatch.setattr(workers, "NO_WORKER_SECONDS", 0.2)
    monkeypatch.setattr(workers, "CHECK_SECONDS", 0.2)
    command = [*TRAIN, "--labelled", SAMPLE]
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", **ON_LOOPBACK) as cluster:
        before_third_iteration(monkeypatch, lambda _: cluster.sync(cluster.workers[0].close))
        outcome = run(*command, "--scheduler", cluster.scheduler_address, code=1)
    assert "no workers" in error_of(outcome)

    # Left to itself, auto would now choose self-training.
    resumed = run(*command, "--resume", "--json")
    assert json.loads(resumed.out)["method"] == "soft"
    assert "warning" not in resumed.err
    assert not Path("m.hmm.checkpoint").exists()


def test_a_scheduler_that_does_not_answer_is_one_clear_error(run, monkeypatch):
    monkeypatch.setattr(workers, "ANSWER_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        outcome = run(*TRAIN, "--states", 2, "--scheduler", address, code=1)
    assert "dask scheduler" in error_of(outcome)


@pytest.fixture
def documented_cluster():
    """The address, scheduler and worker that the manual's commands start, moved to free ports."""
    page = (ROOT / "docs/guides/training-without-labels.md").read_text(encoding="utf-8")
    commands = re.findall(r"^dask (.*) &$", page, re.M)
    for command in commands:
        assert "--host 127.0.0.1" in command
        assert "--dashboard-address 127.0.0.1:" in command

    port = str(free_port())
    processes = []
    try:
        for command in commands:
            command = command.replace("8786", port).replace("8787", "0").replace("--nworkers auto", "--no-nanny")
            arguments = [sys.executable, "-m", "dask", *shlex.split(command)]
            processes.append(psutil.Popen(arguments, stderr=subprocess.DEVNULL))
        address = f"tcp://127.0.0.1:{port}"
        with Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=60)
        yield address, *processes
    finally:
        for process in processes:
            if process.poll() is None:
                process.kill()
            process.wait()


def test_the_documented_cluster_stays_on_loopback_and_its_death_is_one_clear_error(
    documented_cluster, run, monkeypatch
):
    address, scheduler, worker = documented_cluster
    connections = scheduler.net_connections() + worker.net_connections()
    assert {connection.laddr.ip for connection in connections} == {"127.0.0.1"}

    def kill_the_scheduler(cluster):
        monkeypatch.setattr(workers, "ANSWER_SECONDS", 1)
        scheduler.kill()

    before_third_iteration(monkeypatch, kill_the_scheduler)
    outcome = run(*TRAIN, "--states", 2, "--scheduler", address, code=1)
    assert "the scheduler has stopped answering" in error_of(outcome)
    assert Path("m.hmm.checkpoint").exists()
