"""One group's fit, as a worker does it: text and observations in, the files of a run out."""

import hashlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from filelock import FileLock
from threadpoolctl import threadpool_limits

from fitting.compiled import cache
from fitting.design.definition import Design
from fitting.design.files import MODEL, STUDY, design_of, files_of
from fitting.errors import InputError
from fitting.execution.budget import TimeBudget
from fitting.execution.settings import Settings
from fitting.execution.streams import Stream
from fitting.forecast.averaging import forecasters
from fitting.inference.estimation import estimate
from fitting.problem.problem import Problem
from fitting.results.assembly import with_summary
from fitting.store.files import load_single, write_run
from fitting.summary.estimates import Pooling
from fitting.summary.run import Membership
from fitting.workflows.groups import parcels
from fitting.workflows.pipeline import Share, compute
from fitting.workflows.save import write_fit

COMPILING_SECONDS = 120  # the longest that a worker waits for another to fill the cache


@dataclass(frozen=True)
class Job:
    """One site's design and settings, as plain data: a worker's libraries may be other versions."""

    name: str
    files: dict[str, str]  # of the design
    model_title: str
    remarks: dict[str, Any]  # on reading the user's own files
    settings: Settings
    version: str

    @classmethod
    def of(cls, design: Design, settings: Settings) -> "Job":
        assert design.site
        read = design.observations
        remarks = {"notes": read.notes, "warnings": read.warnings, "sources": read.sources}
        return cls(
            design.site.name,
            files_of(design),
            design.model.title,
            remarks,
            settings,
            version("allerfit"),
        )

    def design(self) -> Design:
        if version("allerfit") != self.version:  # a worker may join after the cluster was checked
            raise InputError(f"its worker has allerfit {version('allerfit')}, not {self.version}")
        design = design_of(self.files, self.model_title)
        return replace(design, observations=replace(design.observations, **self.remarks))

    @contextmanager
    def compiling_once(self) -> Iterator[None]:
        """A machine's first fit of a study goes alone, so that the rest find it compiled."""
        text = repr([self.files[MODEL], self.files[STUDY], self.settings.method])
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


@dataclass(frozen=True)
class _OnSite:
    job: Job

    @property
    def name(self) -> str:
        return self.job.name


@dataclass(frozen=True)
class Alone(_OnSite):
    """Gives the group's posterior without the others, and the weights that the model earns."""

    @threadpool_limits.wrap(1)
    def __call__(self) -> bytes:
        problem, budget = (
            Problem.of(self.job.design()),
            TimeBudget(60 * self.job.settings.max_minutes),
        )
        with self.job.compiling_once():
            posterior = estimate(problem, self.job.settings, budget).posterior
        assert posterior
        found = forecasters(problem, posterior.draws, Stream.FORECAST.of(self.job.settings.seed))
        weights = {name: each.model_weight for name, each in found.items()}
        return parcels.pack_posterior(
            posterior, weights=weights, minutes=self.job.settings.max_minutes
        )


@dataclass(frozen=True)
class Task(_OnSite):
    """Gives the files of the group's run."""

    earlier: dict[str, bytes]  # for "what changed" alone: a warm start would change the numbers
    with_report: bool
    share: bytes | None  # of the joint posterior, if the groups are pooled

    def __call__(self) -> dict[str, bytes]:
        design, share = self.job.design(), None
        if self.share:
            posterior, pooling = parcels.unpack_posterior(self.share)
            share = Share(posterior, Pooling.of(pooling))
        with self.job.compiling_once():
            run = compute(design, self.job.settings, share=share)
        group = Membership.of(name=self.job.name, max_minutes=self.job.settings.max_minutes)
        run = with_summary(run, group=group)
        with TemporaryDirectory(prefix="allerfit-") as scratch:
            (folder := Path(scratch, "run")).mkdir()
            if self.with_report:
                before = parcels.unpack_folder(self.earlier, Path(scratch, "earlier"))
                write_fit(run, design, load_single(before) if self.earlier else None, folder)
            else:
                write_run(run, folder)
            return parcels.pack_folder(folder)
