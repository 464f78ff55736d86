"""Attributes that are made on first use."""

import os
import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class lazy_property(Generic[Value]):
    """Like `functools.cached_property`, but made only once however many threads ask, and safe across a fork."""

    def __init__(self, make: Callable[[Any], Value]) -> None:
        self._make = make
        self.__doc__ = make.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        name = self._make.__name__
        attributes = vars(instance)
        # A forked child gets a lock of its own, since the thread that held its parent's does not live on in it.
        lock = attributes.setdefault(f"{name} lock of process {os.getpid()}", threading.Lock())
        with lock:
            if name not in attributes:
                attributes[name] = self._make(instance)
        value: Value = attributes[name]
        return value
