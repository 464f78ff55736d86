"""The choices that steer training on untagged text, and which of them go together."""

from collections.abc import Mapping
from numbers import Integral
from typing import NamedTuple

from hmmtag import limits
from hmmtag.errors import UsageError
from hmmtag.training.settings import require_choice, require_count, require_range
from hmmtag.training.unlabelled.contrastive import NEIGHBOURHOODS
from hmmtag.training.unlabelled.starts import STARTS

METHODS = ("auto", "soft", "hard", "bayes", "contrastive")
TOPOLOGIES = ("full", "left-to-right")
# What may be known beside the text.
KNOWN = ("states", "dictionary", "init", "labelled", "translation")
# Those that go together.
COMBINED = ("dictionary", "init", "labelled")

_LEAST_VALUES = {"tolerance": 0, "l2": 0, "alpha": 1e-9, "beta": 1e-9}
_KNOWN_FOR_METHOD = {"bayes": ("dictionary", "translation", "states"), "contrastive": ("dictionary", "translation")}
_METHOD_OF_FLAG = {"alpha": "bayes", "beta": "bayes", "l2": "contrastive", "neighbourhood": "contrastive"}


class Choices(NamedTuple):
    """`None` leaves a choice to the method."""

    method: str = "auto"
    start: str = "informed"
    topology: str = "full"
    order: int | None = None
    smoothing: str | None = None
    k: float | None = None
    unknown: str | None = None
    rare: int | None = None
    iterations: int | None = None
    tolerance: float | None = None
    restarts: int = 1
    alpha: float | None = None
    beta: float | None = None
    l2: float | None = None
    neighbourhood: str | None = None
    scheduler: str | None = None
    seed: int = 0
    jobs: int | None = None
    textbook: bool = False

    def check(self, inputs: Mapping[str, object]) -> None:
        """`inputs` has the value, or `None`, of each thing in `KNOWN`."""
        known = [name for name in KNOWN if inputs.get(name) is not None]
        if not known or (len(known) > 1 and not set(known) <= set(COMBINED)):
            flags = "--states, or --translation, or any of --labelled, --dictionary and --init"
            raise UsageError(f"say what is known with {flags}")
        if self.textbook and (self.method not in ("auto", "soft") or self.smoothing not in (None, "none")):
            raise UsageError("--textbook means --method soft --smoothing none, so it goes with no other")
        states = inputs["states"]
        if states is not None and not (isinstance(states, Integral) and 1 <= int(states) <= limits.TAGS):
            raise UsageError(f"--states takes a number from 1 to the limit of {limits.TAGS:,}, not {states}")
        self._check_values()
        self._check_method(known[-1])

    def spelled_out(self) -> "Choices":
        return self._replace(method="soft", smoothing="none", textbook=False) if self.textbook else self

    def _check_values(self) -> None:
        require_choice("method", self.method, METHODS)
        require_choice("start", self.start, STARTS)
        require_choice("topology", self.topology, TOPOLOGIES)
        require_choice("order", self.order, (1, 2))
        require_choice("neighbourhood", self.neighbourhood, NEIGHBOURHOODS)
        require_count("iterations", self.iterations, 1)
        require_count("restarts", self.restarts, 1)
        require_count("seed", self.seed, 0)
        for name, least in _LEAST_VALUES.items():
            require_range(name, getattr(self, name), least, 10**9)

    def _check_method(self, known: str) -> None:
        for name, method in _METHOD_OF_FLAG.items():
            if getattr(self, name) is not None and self.method != method:
                raise UsageError(f"--{name} applies only with --method {method}")
        if self.method not in _KNOWN_FOR_METHOD:
            return
        needs = _KNOWN_FOR_METHOD[self.method]
        if known not in needs:
            flags = " or ".join(f"--{name}" for name in needs)
            raise UsageError(f"--method {self.method} needs {flags}")
        if self.scheduler:
            raise UsageError(f"--scheduler does not apply to --method {self.method}")
        if self.topology != "full":
            raise UsageError(f"--topology does not apply to --method {self.method}")
        if self.method == "bayes" and self.tolerance:
            raise UsageError("--tolerance does not apply to --method bayes, which runs all its --iterations")
