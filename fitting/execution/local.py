"""Worker processes on this machine.

loky starts each as a fresh interpreter, like `spawn`, but does not import the caller's script
again, so that needs no `if __name__ == "__main__"`.
"""

import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing import Pipe
from typing import Any

from loky import BrokenProcessPool, ProcessPoolExecutor

ATTEMPTS = 2  # a worker may die through no fault of its task


class LocalWorkers:
    """A pool of one for each worker, since a death breaks a whole pool and all its tasks."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._threads = ThreadPoolExecutor(count)
        self._pools: dict[int, ProcessPoolExecutor] = {}  # by the thread that feeds it
        self._lifeline, self._held = Pipe(duplex=False)

    def capacity(self) -> int:
        return self._count + 1  # one waits, so that no worker idles while a run is saved

    def submit(self, task: Callable[[], Any]) -> Future:
        return self._threads.submit(self._run, task)

    def close(self) -> None:
        self._held.close()
        self._threads.shutdown(cancel_futures=True)
        for pool in self._pools.values():
            pool.shutdown(kill_workers=True)
        self._lifeline.close()

    def _run(self, task: Callable[[], Any]) -> Any:
        thread = threading.get_ident()
        for _ in range(ATTEMPTS):
            if self._held.closed:
                break
            if thread not in self._pools:
                self._pools[thread] = ProcessPoolExecutor(
                    1, initializer=_follow, initargs=(self._lifeline,)
                )
            try:
                return self._pools[thread].submit(task).result()
            except BrokenProcessPool:
                self._pools.pop(thread).shutdown()
        raise ChildProcessError("its worker died each time; the machine may be short of memory")


def _follow(lifeline: Any) -> None:
    """End this worker when the parent lets go of the pipe, as it does even if it is killed."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=watch, daemon=True).start()
