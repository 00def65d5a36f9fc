"""Share out work on the groups, and keep what comes back."""

import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from fitting.execution.cluster import ClusterWorkers
from fitting.execution.local import LocalWorkers
from fitting.execution.progress import Progress
from fitting.execution.workers import Workers


@contextmanager
def workers_for(cores: int, scheduler: str | None, progress: Progress) -> Iterator[Workers]:
    with closing(
        LocalWorkers(cores) if scheduler is None else ClusterWorkers(scheduler, progress)
    ) as found:
        yield found


class Scratch:
    """A temporary folder that lasts as long as this object, for runs that nobody has saved."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="allerfit-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)
