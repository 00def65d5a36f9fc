"""One group's fit, as a worker does it: text and observations in, the files of a run out."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from filelock import FileLock

from fitting.compiled import cache
from fitting.errors import InputError
from fitting.execution.settings import Settings
from fitting.loaders import Observations
from fitting.model.file import parse_model
from fitting.runs.changes import changes_between
from fitting.runs.files import write_run
from fitting.runs.history import entries
from fitting.runs.run import Run
from fitting.study.file import build_study
from fitting.study.inputs import Inputs, join
from fitting.workflows.save import append

Compute = Callable[[Inputs, Settings], Run]

COMPILING_SECONDS = 120  # the longest that a worker waits for another to fill the cache


@dataclass(frozen=True)
class Fitted:
    status: str
    files: dict[str, bytes]  # by their paths inside a run's folder


@dataclass(frozen=True)
class Task:
    """All that a worker needs. The study travels as its document, since trees do not pickle."""

    name: str
    compute: Compute
    document: dict[str, Any]
    model: str
    observations: Observations
    settings: Settings
    earlier: Run | None  # for "what changed" alone: a warm start would change the numbers
    with_report: bool
    version: str

    def __call__(self) -> Fitted:
        if version("allerfit") != self.version:  # a worker may join after the cluster was checked
            raise InputError(f"its worker has allerfit {version('allerfit')}, not {self.version}")
        study = build_study(self.document, "study.toml", parse_model(self.model))
        inputs = join(study, self.observations)
        with TemporaryDirectory(prefix="allerfit-") as scratch:
            with self._compiling_once():
                run = self.compute(inputs, self.settings)
            group = {"name": self.name, "max_minutes": self.settings.max_minutes}
            run = replace(
                run,
                summary=run.summary | {"group": group},
                changes=changes_between(self.earlier, run, inputs) if self.earlier else None,
            )
            folder = Path(scratch)
            if self.with_report:
                append(run, folder)
                folder = entries(folder)[-1]
            else:
                write_run(run, folder)
            paths = (path for path in folder.rglob("*") if path.is_file())
            files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
        return Fitted(run.status, files)

    @contextmanager
    def _compiling_once(self) -> Iterator[None]:
        """A machine's first fit of a study goes alone, so that the rest find it compiled."""
        compiled = [self.document.get(key) for key in ("observe", "fix")]
        text = repr([self.model, self.settings.method, list(self.document["estimate"]), compiled])
        done = cache.cache_folder() / f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.warm"
        with ExitStack() as turn:
            if not done.exists():
                with suppress(OSError):  # a timeout too: then this worker compiles for itself
                    turn.enter_context(FileLock(f"{done}.lock", timeout=COMPILING_SECONDS))
            if done.exists():
                turn.close()
            yield
            with suppress(OSError):
                done.touch()
