"""A fit under way, which can be watched and cancelled."""

import json
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from fitting.loaders import Upload
from fitting.messages import Message
from fitting.page.uploads import Document

RUNNING, FINISHED, CANCELLED, FAILED = "running", "finished", "cancelled", "failed"
DIED = "The fit stopped without a word; the computer may be short of memory."


class Fit:
    def __init__(
        self, document: Document, files: Sequence[Upload], folder: Path, then: Callable[[], None]
    ) -> None:
        """`then` is called if it finishes."""
        self.state, self.title = RUNNING, document.get("title", "")
        self.news: dict[str, Any] = {"text": "Starting"}
        self._cancelled, self._then = False, then
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "fitting.page.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is the server's to handle
        )
        order = [pickle.dumps((document, files, folder))]  # a list, so that it can be let go of
        self._watcher = threading.Thread(target=self._watch, args=[order], daemon=True)
        self._watcher.start()

    @property
    def faults(self) -> list[str]:
        told: list[str] = list(map(Message.from_json, self.news.get("faults", [])))
        return (told or [DIED]) if self.state == FAILED else []

    def cancel(self) -> None:
        """A kill never harms a run's folder."""
        self._cancelled = True
        self._process.kill()
        self._watcher.join()

    def _watch(self, order: list[bytes]) -> None:
        with suppress(OSError), self._process as process:
            assert process.stdin and process.stdout
            process.stdin.write(order.pop())
            process.stdin.flush()
            for line in process.stdout:
                with suppress(ValueError):  # a library may print too
                    self.news = json.loads(line)
        if "finished" in self.news:
            with suppress(OSError):
                self._then()
        ended = CANCELLED if self._cancelled else FAILED
        self.state = FINISHED if "finished" in self.news else ended
