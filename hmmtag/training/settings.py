"""From a user's choices to complete, consistent settings."""

import math
from collections.abc import Sequence
from numbers import Integral, Real

from hmmtag.errors import UsageError
from hmmtag.model.parameters import CONTEXTS, SMOOTHINGS, Settings

DEFAULT_RARE = {"guesser": 10, "bikel": 5, "single": 1}
# The most that add-k smoothing may add to a count.
MOST_ADDED = 10**9
TEXTBOOK = Settings(order=1, context="none", smoothing="interpolation", unknown="bikel", rare=5)


def require_choice(flag: str, value: object, choices: Sequence[object]) -> None:
    if value is not None and value not in choices:
        raise UsageError(f"--{flag} takes {', '.join(map(str, choices))}, not {value!r}")


def require_count(flag: str, value: "int | Integral | None", least: int, most: float = math.inf) -> None:
    if value is not None and not (isinstance(value, Integral) and least <= int(value) <= most):
        raise UsageError(f"--{flag} takes a whole number {_range(least, most)}, not {value!r}")


def require_range(flag: str, value: "float | Real | None", least: float, most: float) -> None:
    if value is not None and not (isinstance(value, Real) and least <= float(value) <= most):
        raise UsageError(f"--{flag} takes a number {_range(least, most)}, not {value!r}")


def _range(least: float, most: float) -> str:
    return f"from {least:,} up" if most == math.inf else f"from {least:,} to {most:,}"


def choose_settings(
    defaults: Settings,
    order: int | None = None,
    context: str | None = None,
    smoothing: str | None = None,
    unknown: str | None = None,
    rare: int | None = None,
    k: float | None = None,
    lambdas: Sequence[float] | None = None,
    emission_k: float | None = None,
) -> Settings:
    """`None` is a choice left to the defaults. A choice that would have no effect is an error."""
    require_choice("order", order, (0, 1, 2))
    require_choice("context", context, CONTEXTS)
    require_choice("smoothing", smoothing, SMOOTHINGS)
    require_choice("unknown", unknown, list(DEFAULT_RARE))
    require_count("rare", rare, 0)
    require_range("k", k, 0, MOST_ADDED)
    require_range("emission-k", emission_k, 0, MOST_ADDED)
    order = defaults.order if order is None else int(order)
    if order == 0 and context in ("words", "window"):
        raise UsageError(f"--context {context} needs --order 1 or 2")
    if rare is None:
        rare = defaults.rare if unknown in (None, defaults.unknown) else DEFAULT_RARE[unknown or ""]
    unknown = unknown or defaults.unknown
    if emission_k is not None and unknown == "guesser":
        raise UsageError("--emission-k applies only with --textbook, --unknown bikel or --unknown single")
    if emission_k is None and unknown != "guesser" and smoothing != "none":
        emission_k = defaults.emission_k
    smoothing = smoothing or defaults.smoothing

    if smoothing == "add-k":
        k = (defaults.k or 1.0) if k is None else float(k)
    elif k is not None:
        raise UsageError("--k applies only with --smoothing add-k")
    if lambdas is not None:
        if smoothing != "interpolation":
            raise UsageError("--lambdas applies only with --smoothing interpolation")
        if len(lambdas) != order + 1 or min(lambdas) < 0 or not math.isclose(sum(lambdas), 1, abs_tol=1e-5):
            raise UsageError(f"--lambdas needs {order + 1} weights at order {order}, unigram first, that sum to 1")
        lambdas = tuple(float(weight) / math.fsum(lambdas) for weight in lambdas)
    elif (smoothing, order) == (defaults.smoothing, defaults.order):
        lambdas = defaults.lambdas
    context = "none" if order == 0 else context or defaults.context
    emission_k = None if emission_k is None else float(emission_k)
    return Settings(order, context, smoothing, unknown, int(rare), k, lambdas, emission_k)
