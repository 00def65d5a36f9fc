"""One group's fit, as a worker does it: text and observations in, the files of a run out."""

import hashlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from filelock import FileLock

from fitting.compiled import cache
from fitting.errors import InputError
from fitting.execution.settings import Settings
from fitting.model.file import parse_model
from fitting.runs.assembly import with_summary
from fitting.runs.files import write_run
from fitting.runs.run import Run
from fitting.study.file import build_study
from fitting.study.inputs import join
from fitting.study.measurements import Measurements
from fitting.summary.run import Membership, Summary
from fitting.workflows.pipeline import compute
from fitting.workflows.save import write_fit

COMPILING_SECONDS = 120  # the longest that a worker waits for another to fill the cache


@dataclass(frozen=True)
class Fitted:
    summary: Summary
    files: dict[str, bytes]  # by their paths inside a run's folder


@dataclass(frozen=True)
class Task:
    """All that a worker needs. The study travels as its document, since trees do not pickle."""

    name: str
    document: dict[str, Any]
    model: str
    observations: Measurements
    settings: Settings
    earlier: Run | None  # for "what changed" alone: a warm start would change the numbers
    with_report: bool
    version: str

    def __call__(self) -> Fitted:
        if version("allerfit") != self.version:  # a worker may join after the cluster was checked
            raise InputError(f"its worker has allerfit {version('allerfit')}, not {self.version}")
        study = build_study(self.document, "study.toml", parse_model(self.model))
        inputs = join(study, self.observations)
        with self._compiling_once():
            run = compute(inputs, self.settings)
        group = Membership.of(name=self.name, max_minutes=self.settings.max_minutes)
        run = with_summary(run, group=group)
        with TemporaryDirectory(prefix="allerfit-") as scratch:
            if self.with_report:
                write_fit(run, inputs, self.earlier, Path(scratch))
            else:
                write_run(run, Path(scratch))
            paths = (path for path in Path(scratch).rglob("*") if path.is_file())
            files = {path.relative_to(scratch).as_posix(): path.read_bytes() for path in paths}
        return Fitted(run.results, files)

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
