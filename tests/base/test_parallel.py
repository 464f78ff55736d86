"""Work shared among threads."""

import gc
import multiprocessing
import os
import threading
import weakref

import pytest
from support import mixed_sentences

import hmmtag
from hmmtag.base.parallel import map_in_pool, ordered_map
from hmmtag.cli import tag as tag_command
from hmmtag.hmm import decoder


@pytest.mark.parametrize("jobs", [1, 3])
def test_a_large_call_is_cut_into_runs_and_joined_in_order(english, sample, jobs):
    sentences = [*mixed_sentences(sample, 5000), [], ["the"] * 40_000, []]
    assert english.predict(sentences, jobs=jobs) == [english.predict([words])[0] for words in sentences]


@pytest.mark.parametrize(
    ("cores", "flags", "threads"),
    [(3, [], 3), (16, [], 4), (16, ["-j", 12], 12), (16, ["--decoder", "posterior"], 8), (16, ["-m", "plain.hmm"], 8)],
)
def test_tag_takes_no_more_threads_than_its_reader_can_feed(run, monkeypatch, sample, cores, flags, threads):
    hmmtag.train_supervised(sample[:20], order=1).save("plain.hmm")
    asked = []
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(cores), raising=False)
    monkeypatch.setattr(
        tag_command, "ordered_map", lambda work, items, jobs, **_: asked.append(jobs) or map(work, items)
    )
    run("tag", *flags, stdin="It works.")
    assert asked == [threads]


def test_small_items_stay_in_the_callers_thread_until_a_large_one_comes():
    def work(number):
        return number, threading.current_thread() is threading.main_thread()

    results = list(ordered_map(work, iter([1, 2, 30, 4]), 2, is_small=lambda number: number < 10))
    assert results == [(1, True), (2, True), (30, False), (4, False)]


@pytest.mark.parametrize("mapping", [ordered_map, map_in_pool])
def test_the_first_failure_among_jobs_is_the_one_raised(mapping):
    def work(number):
        if number >= 5:
            raise ValueError(number)

    with pytest.raises(ValueError, match=r"^5$"):
        list(mapping(work, range(1000), 4))


def test_finished_work_is_freed_without_the_garbage_collector():
    """Training maps work that holds the model's parameters in every iteration, and the command seldom collects."""

    def work(number):
        return number

    is_freed = threading.Event()
    weakref.finalize(work, is_freed.set)
    gc.disable()
    try:
        assert list(ordered_map(work, range(9), 3)) == list(range(9))
        del work
        assert is_freed.wait(5)
    finally:
        gc.enable()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_while_another_thread_makes_a_table_makes_its_own(english, monkeypatch):
    parent, began, may_end = os.getpid(), threading.Event(), threading.Event()

    def slow_in_the_parent(model, get_scorer):
        began.set()
        return os.getpid() != parent or may_end.wait()

    monkeypatch.setattr(decoder, "LatticeBuilder", slow_in_the_parent)
    asking = {"target": getattr, "args": (decoder.Decoder(english._model), "lattices")}
    threading.Thread(**asking).start()
    began.wait()
    child = multiprocessing.get_context("fork").Process(**asking, daemon=True)
    child.start()
    may_end.set()
    child.join(10)
    assert child.exitcode == 0
