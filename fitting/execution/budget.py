"""The time that a fit spends, with compilation counted apart."""

import gc
import math
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event


class _Compiling(event.Listener):
    """Adds up the time for which numba's compiler is held, by any thread.

    It also pauses the garbage collector, whose searches would take a sixth of that time.
    """

    def __init__(self) -> None:
        self.total, self._since, self._depth, self._collecting = 0.0, 0.0, 0, False
        self._lock = threading.Lock()

    def on_start(self, _: event.Event) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._since, self._collecting = time.perf_counter(), gc.isenabled()
                gc.disable()

    def on_end(self, _: event.Event) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self.total += time.perf_counter() - self._since
                if self._collecting:
                    gc.enable()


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
    def left(self) -> float:
        return self._deadline - _working_time()

    @property
    def expired(self) -> bool:
        return self.left < 0

    def part(self, share: float) -> "TimeBudget":
        """A budget of this share of what is left. Its stages count as this one's."""
        part = TimeBudget(share * self.left)
        part._stages = self._stages
        return part

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        began = _working_time()
        yield
        self._stages[name] += _working_time() - began

    @property
    def seconds(self) -> dict[str, float]:
        spent = {"compile": _COMPILING.total - self._compiled_before, **self._stages}
        return {name: round(value, 3) for name, value in spent.items()}
