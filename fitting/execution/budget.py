"""The time that a fit spends, with compilation counted apart."""

import math
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event


class _Compiling(event.Listener):
    """Adds up the time for which numba's compiler is held, by any thread."""

    def __init__(self) -> None:
        self.total, self._since, self._depth = 0.0, 0.0, 0
        self._lock = threading.Lock()

    def on_start(self, _: event.Event) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._since = time.perf_counter()

    def on_end(self, _: event.Event) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self.total += time.perf_counter() - self._since


_COMPILING = _Compiling()
event.register("numba:compiler_lock", _COMPILING)


def _working_time() -> float:
    return time.perf_counter() - _COMPILING.total


class TimeBudget:
    """A budget in seconds. Compilation, which a cold cache needs once, does not use it up."""

    def __init__(self, budget: float = math.inf) -> None:
        self._deadline = _working_time() + budget
        self._compiled_before = _COMPILING.total
        self._stages: dict[str, float] = defaultdict(float)

    @property
    def expired(self) -> bool:
        return _working_time() > self._deadline

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        began = _working_time()
        yield
        self._stages[name] += _working_time() - began

    @property
    def seconds(self) -> dict[str, float]:
        spent = {"compile": _COMPILING.total - self._compiled_before, **self._stages}
        return {name: round(value, 3) for name, value in spent.items()}
