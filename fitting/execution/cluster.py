"""The workers of a dask.distributed cluster. Dask itself repeats the task of one that dies."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from importlib.metadata import version
from typing import Any

from fitting.errors import InputError, shorten
from fitting.execution.progress import Notice, Progress, Update
from fitting.messages import Message

CONNECT_SECONDS, FIRST_WORKER_SECONDS = 10, 60
TASKS_A_WORKER = 2  # one runs while the next is on its way

# A worker may have several threads, but BLAS's limits and the clock belong to its process.
_ONE_AT_A_TIME = threading.Lock()


def _alone(task: Callable[[], Any]) -> Any:
    """Run a task on a worker, with no other beside it."""
    with _ONE_AT_A_TIME:
        return task()


class ClusterWorkers:
    """Raises `InputError`, before any work, if the cluster cannot do it."""

    def __init__(self, address: str, progress: Progress) -> None:
        self._place, self._progress, self._idle = f"--scheduler {shorten(address)}", progress, False
        try:
            from distributed import Client
        except ImportError:
            raise InputError(Message("dask_missing")) from None
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(Message("cluster_unreachable", reason=error).at(self._place)) from None
        try:
            self._check()
        except BaseException:
            self.close()
            raise
        self._executor = self._client.get_executor(pure=False)

    def capacity(self) -> int:
        try:
            count = len(self._client.nthreads())
        except Exception as error:  # Dask has a different one for each stage of closing
            raise ConnectionError(
                f"{self._place}: the connection was lost; repeat the command to fit the rest"
            ) from error
        if not count and not self._idle:
            self._progress(Notice("Warning: the cluster has no workers left; waiting for one"))
        self._idle = not count
        return TASKS_A_WORKER * max(count, 1)

    def submit(self, task: Callable[[], Any]) -> Future:
        return self._executor.submit(_alone, task)

    def close(self) -> None:
        self._client.close()

    def _check(self) -> None:
        if not self._client.nthreads():
            self._progress(Update("Waiting for the cluster's first worker"))
            try:
                self._client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
            except TimeoutError:
                raise InputError(Message("cluster_empty").at(self._place)) from None
        ours = version("allerfit")
        if faults := [
            f"{self._place}: the worker {worker} has "
            + (f"allerfit {theirs}" if isinstance(theirs, str) else "no allerfit")
            + f"; install allerfit {ours} there, as here"
            for worker, theirs in self._client.run(version, "allerfit", on_error="return").items()
            if theirs != ours
        ]:
            raise InputError(*faults)
        if max(self._client.nthreads().values(), default=1) > 1:
            self._progress(
                Notice(
                    "Note: a worker fits one group at a time, whatever its threads; to use every "
                    "core, start workers with --nworkers auto --nthreads 1"
                )
            )
