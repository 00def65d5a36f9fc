"""Share a large batch among the cores that a fit may use."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

MIN_SHARE = 512  # of a batch, for one thread
_CORES = ContextVar("cores", default=1)  # a thread that is already one of several has the default


@contextmanager
def using_cores(count: int) -> Iterator[None]:
    token = _CORES.set(count)
    try:
        yield
    finally:
        _CORES.reset(token)


def in_shares(work: Callable[[np.ndarray], object], batch: np.ndarray) -> None:
    """Call `work` on parts of `batch`. It must release the interpreter's lock to gain anything."""
    if (count := min(_CORES.get(), len(batch) // MIN_SHARE)) < 2:
        work(batch)
        return
    with ThreadPoolExecutor(count) as pool:
        list(pool.map(work, np.array_split(batch, count)))
