"""The training loop for any model: E-step, convergence, M-step, with restarts, checkpoints and reports."""

import hashlib
import time
from collections import namedtuple
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np

from hmmtag import __version__
from hmmtag.base.errors import HmmtagError, warn
from hmmtag.base.files import replacing
from hmmtag.storage.container import Arrays, Header, pack_in_pieces, unpacked
from hmmtag.training.workers import Workers, open_workers

Parameters = TypeVar("Parameters")
State = TypeVar("State", bound=NamedTuple)
Trained = TypeVar("Trained", covariant=True)
# A line of the log: `iteration`, `objective` and `seconds`, and `restart` and `accuracy` where they apply.
Record: TypeAlias = dict[str, float]


class Trainer(Protocol[Parameters, State, Trained]):
    """One way to fit one kind of model.

    `State` is what an E-step finds, usually expected counts: a NamedTuple of arrays and numbers. It is all that a
    checkpoint keeps, so the next parameters must follow from it, and it must not be changed once it is returned.
    """

    def start(self) -> Parameters:
        """The parameters for the first iteration."""

    def e_step(self, parameters: Parameters, iteration: int) -> tuple[State, float]:
        """What the parameters expect of the data, and the objective. Iterations count from 1."""

    def m_step(self, state: State) -> Parameters:
        """The parameters that fit the state best."""

    def finish(self, state: State) -> Trained:
        """The model that training gives if it ends here."""


@dataclass(frozen=True)
class Schedule(Generic[Trained]):
    """What to train, and for how long."""

    description: str
    # Makes the trainer of a restart, given the workers that hold the shards, and its number from 0.
    make_trainer: Callable[[Workers, int], Trainer[Any, Any, Trained]]
    # The data, cut in a way that depends on it alone.
    shards: Sequence[Any]
    # The data and choices that a resumed run must share: arrays, bytes, or values with a faithful `repr`.
    identity: Sequence[object]
    iterations: int
    # Stop once the objective moves by less than this share of itself, but not before `least_iterations`.
    tolerance: float = 0.0
    least_iterations: int = 0
    # Whether running out of iterations is worth a note.
    should_converge: bool = False
    restarts: int = 1
    # With this, the most accurate model of any iteration is kept; without, the last of the best restart.
    accuracy: Callable[[Trained], float] | None = None


class Observer:
    """Hears how training goes."""

    def __init__(self) -> None:
        self.records: list[Record] = []

    def begin(self, description: str, most_iterations: int) -> None:
        pass

    def iterated(self, record: Record) -> None:
        """A resumed run first repeats the records of the run that was stopped."""
        self.records.append(record)

    def unconverged(self) -> None:
        """A restart that should converge ran out of iterations."""

    def end(self) -> None:
        pass


@dataclass(frozen=True)
class Runtime:
    """Where training runs, and who hears of it."""

    jobs: int | None = None
    scheduler: str | None = None
    # The caller removes this file once the model is safe.
    checkpoint_path: str | None = None
    resume: bool = False
    observer: Observer = field(default_factory=Observer)


@dataclass
class Progress:
    restart: int = 0
    # The iterations of this restart that are done, and the state after the last of them.
    iteration: int = 0
    state: Any = None
    # A record for each iteration of every restart so far.
    history: list[Record] = field(default_factory=list)
    # The state with the best accuracy so far, or else with the best last objective.
    best_state: Any = None
    best_score: float = 0.0
    best_restart: int = 0

    def keep_if_best(self, score: float) -> None:
        if self.best_state is None or score > self.best_score:
            self.best_state, self.best_score, self.best_restart = self.state, score, self.restart


@dataclass
class Checkpoint:
    schedule: Schedule[Any]
    path: str

    @cached_property
    def signature(self) -> str:
        """A digest of the data and the choices, which a resumed run must share."""
        schedule = self.schedule
        digest = hashlib.sha256()
        for part in (__version__, bool(schedule.accuracy), *schedule.identity):
            if isinstance(part, np.ndarray):
                digest.update(np.ascontiguousarray(part).data)
            else:
                digest.update(part if isinstance(part, bytes) else ascii(part).encode())
        return digest.hexdigest()

    def save(self, progress: Progress) -> None:
        header: Header = dict(vars(progress), signature=self.signature)
        arrays: Arrays = {}
        for name in "state", "best_state":
            # In the header, each array of a state gives way to null.
            fields = header[name]._asdict() if header[name] else {}
            arrays |= {f"{name}.{key}": value for key, value in fields.items() if isinstance(value, np.ndarray)}
            header[name] = [(key, None if isinstance(value, np.ndarray) else value) for key, value in fields.items()]
        # Waiting for the disk would cost more than an iteration; the checksum shows if it was never written.
        with replacing(self.path, durable=False) as stream:
            stream.writelines(pack_in_pieces("checkpoint", header, arrays))

    def load(self) -> Progress:
        """Where there is no file, no progress has been made."""
        try:
            with open(self.path, "rb") as stream, unpacked(stream.read(), self.path, "checkpoint") as contents:
                header, arrays = contents
        except FileNotFoundError:
            return Progress()
        except OSError as error:
            raise HmmtagError(f"{self.path}: cannot read ({error.strerror}); train without --resume") from None
        if header.pop("signature", None) != self.signature:
            advice = "repeat the command that was stopped, or train without --resume"
            raise HmmtagError(f"{self.path}: this checkpoint is of other text, flags or another version; {advice}")
        for name in "state", "best_state":
            fields = {key: arrays[f"{name}.{key}"].copy() if value is None else value for key, value in header[name]}
            header[name] = namedtuple("State", fields)(**fields) if fields else None
        return Progress(**header)


def train(schedule: Schedule[Trained], runtime: Runtime) -> Trained:
    checkpoint = Checkpoint(schedule, runtime.checkpoint_path) if runtime.checkpoint_path else None
    progress = checkpoint.load() if checkpoint and runtime.resume else Progress()
    if runtime.resume and not progress.history:
        warn(f"{runtime.checkpoint_path}: there is no checkpoint to resume, so training starts from the beginning")

    with open_workers(schedule.shards, runtime.jobs, runtime.scheduler) as workers:
        runtime.observer.begin(schedule.description, schedule.iterations * schedule.restarts)
        for record in progress.history:
            runtime.observer.iterated(record)
        while progress.restart < schedule.restarts:
            trainer = schedule.make_trainer(workers, progress.restart)
            _iterate(trainer, schedule, progress, checkpoint, runtime.observer)
            progress.restart, progress.iteration, progress.state = progress.restart + 1, 0, None
        if progress.best_restart != schedule.restarts - 1:
            trainer = schedule.make_trainer(workers, progress.best_restart)
    runtime.observer.end()
    return trainer.finish(progress.best_state)


def can_resume(schedule: Schedule[Trained], runtime: Runtime) -> bool:
    """Whether there is a checkpoint of this very schedule."""
    try:
        return bool(runtime.checkpoint_path and Checkpoint(schedule, runtime.checkpoint_path).load().history)
    except HmmtagError:
        return False


def _iterate(
    trainer: Trainer[Any, Any, Trained],
    schedule: Schedule[Trained],
    progress: Progress,
    checkpoint: Checkpoint | None,
    observer: Observer,
) -> None:
    """Take one restart to its end."""
    while progress.iteration < schedule.iterations and not _has_converged(schedule, progress):
        began = time.perf_counter()
        parameters = trainer.start() if progress.state is None else trainer.m_step(progress.state)
        progress.iteration += 1
        progress.state = None  # frees the old counts before the new ones are made
        progress.state, objective = trainer.e_step(parameters, progress.iteration)
        del parameters

        seconds = round(time.perf_counter() - began, 6)
        record: Record = {"iteration": progress.iteration, "objective": objective, "seconds": seconds}
        if schedule.restarts > 1:
            record["restart"] = progress.restart + 1
        if schedule.accuracy:
            record["accuracy"] = schedule.accuracy(trainer.finish(progress.state))
            progress.keep_if_best(record["accuracy"])
        progress.history.append(record)
        if checkpoint:
            checkpoint.save(progress)
        observer.iterated(record)

    if schedule.should_converge and not _has_converged(schedule, progress):
        observer.unconverged()
    if not schedule.accuracy:
        progress.keep_if_best(progress.history[-1]["objective"])


def _has_converged(schedule: Schedule[Trained], progress: Progress) -> bool:
    if not schedule.tolerance or progress.iteration < max(schedule.least_iterations, 2):
        return False
    before = progress.history[-2]["objective"]
    now = progress.history[-1]["objective"]
    return abs(now - before) <= schedule.tolerance * abs(now)
