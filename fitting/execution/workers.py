"""Hand tasks to workers, a few at a time, so that memory does not grow with their number."""

import sys
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice
from typing import Any, Protocol, TypeVar

Job = TypeVar("Job", bound=Callable[[], Any])

POLL_SECONDS = 2  # between looks for workers that came or went


class Workers(Protocol):
    def capacity(self) -> int:
        """How many tasks to have under way: at least one."""

    def submit(self, task: Callable[[], Any]) -> Future: ...


def finished(workers: Workers, tasks: Iterator[Job]) -> Iterator[tuple[Job, Future]]:
    """Each task with its outcome, in the order in which they end.

    Dask blames a worker's death on every task that waited there. So if it has given up on several,
    each is tried again with no other under way.
    """
    suspects = []
    for task, outcome in _as_they_end(workers, tasks):
        dask = sys.modules.get("distributed")
        if dask and not outcome.cancelled() and isinstance(outcome.exception(), dask.KilledWorker):
            suspects.append((task, outcome))
        else:
            yield task, outcome
    for task, outcome in suspects:
        yield from _as_they_end(workers, iter([task])) if len(suspects) > 1 else [(task, outcome)]


def _as_they_end(workers: Workers, tasks: Iterator[Job]) -> Iterator[tuple[Job, Future]]:
    running: dict[Future, Job] = {}
    while True:
        room = max(0, workers.capacity() - len(running))
        running |= {workers.submit(task): task for task in islice(tasks, room)}
        if not running:
            return
        for future in wait(running, POLL_SECONDS, FIRST_COMPLETED).done:
            yield running.pop(future), future
