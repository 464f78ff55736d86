"""Maximising a function by limited-memory BFGS, a step at a time, so that a checkpoint can hold the search."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from hmmtag.base.arrays import Floats

# Gives the value and the gradient at a point.
Function: TypeAlias = "Callable[[Floats], tuple[float, Floats]]"

MEMORY = 5
MOST_HALVINGS = 20
# No weight moves further than this in one step.
LONGEST_STEP = 5.0
# A step must gain this share of what the gradient promised (Armijo's condition).
LEAST_GAIN = 1e-4


class Search(NamedTuple):
    point: Floats
    value: float
    gradient: Floats
    # [step, weight], oldest first: the latest steps, and how far the gradient fell over each (the usual s and y).
    steps: Floats
    falls: Floats


def begin(function: Function, point: Floats) -> Search:
    value, gradient = function(point)
    no_history = np.zeros((0, len(point)), np.float64)
    return Search(point, value, gradient, no_history, no_history)


def ascend(function: Function, search: Search) -> Search:
    """The value never falls."""
    direction = _direction(search)
    step = direction * min(1, LONGEST_STEP / (abs(direction).max() or 1))
    for _ in range(MOST_HALVINGS):
        value, gradient = function(search.point + step)
        if np.isfinite(value) and value >= search.value + LEAST_GAIN * _dot(search.gradient, step):
            break
        step = step / 2
    else:
        return search

    fall = search.gradient - gradient
    if _dot(step, fall) > 1e-10:
        steps = np.vstack([search.steps[1 - MEMORY :], step])
        falls = np.vstack([search.falls[1 - MEMORY :], fall])
        search = search._replace(steps=steps, falls=falls)
    return search._replace(point=search.point + step, value=value, gradient=gradient)


def _direction(search: Search) -> Floats:
    """The gradient times the approximate inverse Hessian, by the two-loop recursion."""
    history = list(zip(search.steps, search.falls))
    direction = search.gradient.copy()
    shares = []
    for step, fall in reversed(history):
        shares.append(_dot(step, direction) / _dot(step, fall))
        direction -= shares[-1] * fall
    if history:
        step, fall = history[-1]
        direction *= _dot(step, fall) / _dot(fall, fall)
    else:
        direction *= 1 / (abs(search.gradient).max() or 1)
    for (step, fall), share in zip(history, reversed(shares)):
        direction += (share - _dot(fall, direction) / _dot(step, fall)) * step
    return direction


def _dot(left: Floats, right: Floats) -> float:
    # Not BLAS, whose rounding depends on its number of threads.
    return float((left * right).sum())
