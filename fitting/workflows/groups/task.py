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
from threadpoolctl import threadpool_limits

from fitting.compiled import cache
from fitting.design.join import Inputs, join
from fitting.errors import InputError
from fitting.execution.budget import TimeBudget
from fitting.execution.settings import Settings
from fitting.execution.streams import Stream
from fitting.forecast.averaging import forecasters
from fitting.inference.estimation import estimate
from fitting.model.file import parse_model
from fitting.problem.problem import Problem
from fitting.results.assembly import with_summary
from fitting.store.files import load_single, write_run
from fitting.study.file import build_study
from fitting.summary.estimates import Pooling
from fitting.summary.run import Membership
from fitting.workflows.groups import parcels
from fitting.workflows.pipeline import Share, compute
from fitting.workflows.save import write_fit

COMPILING_SECONDS = 120  # the longest that a worker waits for another to fill the cache


@dataclass(frozen=True)
class Job:
    """All that a worker needs. The study travels as its document, since trees do not pickle."""

    name: str
    document: dict[str, Any]
    model: str
    observations: dict[str, Any]
    settings: Settings
    version: str

    def _inputs(self) -> Inputs:
        if version("allerfit") != self.version:  # a worker may join after the cluster was checked
            raise InputError(f"its worker has allerfit {version('allerfit')}, not {self.version}")
        study = build_study(self.document, "study.toml", parse_model(self.model))
        return join(study, parcels.unpack_measurements(self.observations))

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


@dataclass(frozen=True)
class Alone(Job):
    """Gives the group's posterior without the others, and the weights that the model earns."""

    @threadpool_limits.wrap(1)
    def __call__(self) -> bytes:
        problem, budget = Problem.of(self._inputs()), TimeBudget(60 * self.settings.max_minutes)
        with self._compiling_once():
            posterior = estimate(problem, self.settings, budget).posterior
        assert posterior
        found = forecasters(problem, posterior.draws, Stream.FORECAST.of(self.settings.seed))
        weights = {name: each.model_weight for name, each in found.items()}
        return parcels.pack_posterior(posterior, weights=weights, minutes=self.settings.max_minutes)


@dataclass(frozen=True)
class Task(Job):
    """Gives the files of the group's run."""

    earlier: dict[str, bytes]  # for "what changed" alone: a warm start would change the numbers
    with_report: bool
    share: bytes | None  # of the joint posterior, if the groups are pooled

    def __call__(self) -> dict[str, bytes]:
        inputs, share = self._inputs(), None
        if self.share:
            posterior, pooling = parcels.unpack_posterior(self.share)
            share = Share(posterior, Pooling.of(pooling))
        with self._compiling_once():
            run = compute(inputs, self.settings, share=share)
        group = Membership.of(name=self.name, max_minutes=self.settings.max_minutes)
        run = with_summary(run, group=group)
        with TemporaryDirectory(prefix="allerfit-") as scratch:
            (folder := Path(scratch, "run")).mkdir()
            if self.with_report:
                before = parcels.unpack_folder(self.earlier, Path(scratch, "earlier"))
                write_fit(run, inputs, load_single(before) if self.earlier else None, folder)
            else:
                write_run(run, folder)
            return parcels.pack_folder(folder)
