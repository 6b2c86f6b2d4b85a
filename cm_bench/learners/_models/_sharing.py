"""Lets learners that see the same sample reuse each other's fitted models."""

import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

_Value = TypeVar("_Value")


class SharedFits:
    """Fits by content. Its clock charges each learner for what it reuses, so timings stay comparable."""

    def __init__(self) -> None:
        self._fits: dict[Hashable, tuple[Any, float]] = {}
        self._charged: set[Hashable] = set()
        self._saved_seconds = 0.0

    @contextmanager
    def learner(self, *, share: bool) -> Iterator[None]:
        """Share with earlier learners for the length of the block."""
        self._charged = set()
        token = active.set(self if share else None)
        try:
            yield
        finally:
            active.reset(token)

    def clock(self) -> float:
        return time.perf_counter() + self._saved_seconds

    def get(self, key: Hashable, fit: Callable[[], _Value]) -> _Value:
        if key not in self._fits:
            start = self.clock()
            self._fits[key] = fit(), self.clock() - start
        elif key not in self._charged:
            self._saved_seconds += self._fits[key][1]
        self._charged.add(key)
        return self._fits[key][0]


active: ContextVar[SharedFits | None] = ContextVar("shared_fits", default=None)
