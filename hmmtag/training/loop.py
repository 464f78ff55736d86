"""The training loop for any model: E-step, convergence, M-step, with restarts, checkpoints and reports."""

import hashlib
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np

from hmmtag import __version__
from hmmtag.base.errors import HmmtagError, warn
from hmmtag.base.files import replacing
from hmmtag.storage.container import damaged, pack_in_pieces, unpack
from hmmtag.training.workers import Workers, open_workers

State = TypeVar("State", bound=NamedTuple)
# A line of the log: `iteration`, `objective` and `seconds`, and `restart` and `accuracy` where they apply.
Record: TypeAlias = dict[str, float]


@dataclass(frozen=True)
class Best(Generic[State]):
    restart: int
    # Its accuracy, or else its objective.
    score: float
    state: State


@dataclass
class Progress(Generic[State]):
    restart: int = 0
    # The iterations of this restart that are done, and the state after the last of them.
    iteration: int = 0
    state: State | None = None
    # A record for each iteration of every restart so far.
    history: list[Record] = field(default_factory=list)
    best: Best[State] | None = None

    def begin_next_restart(self) -> None:
        self.restart += 1
        self.iteration = 0
        self.state = None


class Checkpoint(Generic[State]):
    """Without a path, nothing is kept."""

    def __init__(self, path: str | None, identity: Sequence[object], state_type: type[State]) -> None:
        self.path = path
        self.identity = identity
        self.state_type = state_type

    @cached_property
    def signature(self) -> str:
        """A digest of the data and the choices, which a resumed run must share."""
        digest = hashlib.sha256()
        for part in (__version__, self.state_type._fields, *self.identity):
            if isinstance(part, np.ndarray):
                digest.update(np.ascontiguousarray(part).data)
            else:
                digest.update(part if isinstance(part, bytes) else ascii(part).encode())
        return digest.hexdigest()

    def save(self, progress: Progress[State]) -> None:
        if self.path is None:
            return
        arrays: dict[str, np.ndarray] = {}
        header = {
            "signature": self.signature,
            "restart": progress.restart,
            "iteration": progress.iteration,
            "history": progress.history,
            "state": _pack_state(progress.state, "state", arrays),
        }
        if best := progress.best:
            header["best"] = [best.restart, best.score, _pack_state(best.state, "best", arrays)]
        # Waiting for the disk would cost more than an iteration; the checksum shows if it was never written.
        with replacing(self.path, durable=False) as stream:
            stream.writelines(pack_in_pieces("checkpoint", header, arrays))

    def load(self) -> Progress[State]:
        """Where there is no file, no progress has been made."""
        if self.path is None:
            return Progress()
        try:
            with open(self.path, "rb") as stream:
                header, arrays = unpack(stream.read(), self.path, "checkpoint")
        except FileNotFoundError:
            return Progress()
        except OSError as error:
            raise HmmtagError(f"{self.path}: cannot read ({error.strerror}); train without --resume") from None
        if header.get("signature") != self.signature:
            advice = "repeat the command that was stopped, or train without --resume"
            raise HmmtagError(f"{self.path}: this checkpoint is of other text, flags or another version; {advice}")
        try:
            state = self._unpack_state(header["state"], arrays)
            progress = Progress(header["restart"], header["iteration"], state, header["history"])
            if "best" in header:
                restart, score, listing = header["best"]
                progress.best = Best(restart, score, self._unpack_state(listing, arrays))
        except (KeyError, TypeError, ValueError):
            raise damaged(self.path, "a part is missing") from None
        return progress

    def _unpack_state(self, listing: list[Any], arrays: dict[str, np.ndarray]) -> State:
        values = [arrays[name].view(dtype).reshape(shape).copy() for name, dtype, shape in listing]
        return self.state_type._make(value if value.ndim else value.item() for value in values)


def _pack_state(state: tuple[Any, ...] | None, prefix: str, arrays: dict[str, np.ndarray]) -> list[Any]:
    """Add each field's bytes to `arrays`, and list its name, type and shape."""
    listing = []
    for number, value in enumerate(map(np.asarray, state or ())):
        name = f"{prefix}.{number}"
        arrays[name] = value.ravel().view(np.uint8)
        listing.append([name, value.dtype.str, value.shape])
    return listing


Parameters = TypeVar("Parameters")
Trained = TypeVar("Trained", covariant=True)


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
class Schedule(Generic[State, Trained]):
    """What to train, and for how long."""

    description: str
    # Makes the trainer of a restart, given its number from 0 and the workers that hold the shards.
    make_trainer: Callable[[int, Workers], Trainer[Any, State, Trained]]
    state_type: type[State]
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


def train(schedule: Schedule[State, Trained], runtime: Runtime) -> Trained:
    checkpoint = _checkpoint_of(schedule, runtime)
    progress = checkpoint.load() if runtime.resume else Progress()
    if runtime.resume and not progress.history:
        warn(f"{checkpoint.path}: there is no checkpoint to resume, so training starts from the beginning")

    with open_workers(schedule.shards, runtime.jobs, runtime.scheduler) as workers:
        runtime.observer.begin(schedule.description, schedule.iterations * schedule.restarts)
        for record in progress.history:
            runtime.observer.iterated(record)
        while progress.restart < schedule.restarts:
            trainer = schedule.make_trainer(progress.restart, workers)
            _iterate(trainer, schedule, progress, checkpoint, runtime.observer)
            progress.begin_next_restart()

        assert progress.best
        if progress.best.restart != schedule.restarts - 1:
            trainer = schedule.make_trainer(progress.best.restart, workers)
    runtime.observer.end()
    return trainer.finish(progress.best.state)


def can_resume(schedule: Schedule[State, Trained], runtime: Runtime) -> bool:
    """Whether there is a checkpoint of this very schedule."""
    try:
        return bool(_checkpoint_of(schedule, runtime).load().history)
    except HmmtagError:
        return False


def _checkpoint_of(schedule: Schedule[State, Trained], runtime: Runtime) -> Checkpoint[State]:
    identity = [*schedule.identity, schedule.accuracy is not None]
    return Checkpoint(runtime.checkpoint_path, identity, schedule.state_type)


def _iterate(
    trainer: Trainer[Any, State, Trained],
    schedule: Schedule[State, Trained],
    progress: Progress[State],
    checkpoint: Checkpoint[State],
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
            _keep_if_best(progress, record["accuracy"])
        progress.history.append(record)
        checkpoint.save(progress)
        observer.iterated(record)

    if schedule.should_converge and not _has_converged(schedule, progress):
        observer.unconverged()
    if not schedule.accuracy:
        _keep_if_best(progress, progress.history[-1]["objective"])


def _has_converged(schedule: Schedule[State, Trained], progress: Progress[State]) -> bool:
    if not schedule.tolerance or progress.iteration < max(schedule.least_iterations, 2):
        return False
    before = progress.history[-2]["objective"]
    now = progress.history[-1]["objective"]
    return abs(now - before) <= schedule.tolerance * abs(now)


def _keep_if_best(progress: Progress[State], score: float) -> None:
    assert progress.state is not None
    if progress.best is None or score > progress.best.score:
        progress.best = Best(progress.restart, score, progress.state)
