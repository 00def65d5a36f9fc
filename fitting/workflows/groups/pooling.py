"""The joint posterior of pooled groups. Each stage is kept, to outlast an interruption."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from threadpoolctl import threadpool_limits

from fitting.assessment.population import summarise_population
from fitting.design.definition import Design
from fitting.design.groups import Groups
from fitting.execution.budget import TimeBudget
from fitting.execution.progress import Progress
from fitting.execution.settings import Settings
from fitting.inference.sampling.chain import Posterior, subsample
from fitting.problem.pooling import Joint, hierarchy_of, pool
from fitting.problem.problem import Problem
from fitting.store.lineage import identity_of
from fitting.summary.estimates import Pooling
from fitting.summary.quantiles import quantiles
from fitting.workflows.groups.parcels import pack_posterior, unpack_posterior

STAGES = "pooling"  # the folder, beside `groups`
ALONE_ESS, ALONE_SHARE = 400, 0.2  # of a group's time
STARTS = 2048  # draws of each group alone
GROUPS_A_LIMIT = 10  # the joint posterior has `max_minutes` for each so many


def alone_settings(settings: Settings) -> Settings:
    ess, minutes = min(settings.ess, ALONE_ESS), ALONE_SHARE * settings.max_minutes
    return replace(settings, ess=ess, max_minutes=minutes)


@dataclass(frozen=True)
class Stage:
    """A posterior on disk, named after all that it depends on."""

    path: Path
    minutes: float  # allowed now

    @classmethod
    def of(cls, folder: Path, identity: object, minutes: float) -> "Stage":
        key = hashlib.sha256(repr([identity, version("allerfit")]).encode()).hexdigest()[:24]
        return cls(folder / STAGES / f"{key}.npz", minutes)

    @classmethod
    def alone(cls, folder: Path, design: Design, settings: Settings) -> "Stage":
        return cls.of(folder, identity_of(design, settings), settings.max_minutes)

    def read(self) -> Posterior | None:
        """None if it is missing or damaged, or if it has not converged and now has more time."""
        try:
            posterior, more = unpack_posterior(self.path.read_bytes())
            return posterior if posterior.converged or self.minutes <= more["minutes"] else None
        except (OSError, ValueError, KeyError, EOFError, BadZipFile):
            return None

    def write(self, packed: bytes) -> None:
        """A posterior, with the `minutes` that it was allowed."""
        self.path.parent.mkdir(exist_ok=True)
        with (partial := self.path.with_suffix(".partial")).open("wb") as file:
            file.write(packed)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(self.path)


@dataclass(frozen=True)
class Pooled:
    """The joint posterior, and what each group found alone."""

    joint: Joint
    pooling: Pooling
    alone: dict[str, dict[str, Any]]  # fields of `pooling` that differ between groups

    def share(self, name: str) -> bytes:
        index = list(self.alone).index(name)
        part = self.joint.part(self.joint.hierarchy.sites[index].target.space.names, index)
        return pack_posterior(part, **self.pooling.updated(**self.alone[name]).to_json())


@threadpool_limits.wrap(1)
def pool_groups(
    groups: Groups, alone: Mapping[str, Stage], folder: Path, settings: Settings, progress: Progress
) -> Pooled:
    """Of the groups that were fitted `alone`. Stages that it does not rest on are removed."""
    units = [Problem.of(groups.design(name)) for name in alone]
    starts, own, digest = [], {}, hashlib.sha256()
    for unit, (name, stage) in zip(units, alone.items(), strict=True):
        fit, more = unpack_posterior(stage.path.read_bytes())
        digest.update(fit.draws.tobytes())
        starts.append(subsample(fit.draws, STARTS))
        own[name] = {
            "alone": {
                key: quantiles(fit.draws[..., i].ravel()) for i, key in enumerate(unit.names)
            },
            "alone_converged": fit.converged,
            "alone_weights": more["weights"],
        }
    minutes = settings.max_minutes * max(1, len(alone) / GROUPS_A_LIMIT)
    stage = Stage.of(folder, [settings.ess, *(each.path.name for each in alone.values())], minutes)
    if kept := stage.read():
        joint = Joint(hierarchy_of(units), kept)
    else:
        rng = np.random.default_rng(settings.seed)
        joint = pool(units, starts, rng, settings, TimeBudget(60 * minutes), progress)
        stage.write(pack_posterior(joint.posterior, minutes=minutes))
    for path in {*stage.path.parent.glob("*.npz")} - {s.path for s in (stage, *alone.values())}:
        path.unlink()
    pooling = summarise_population(
        joint.population, units[0].design, len(units) == 1, settings.seed
    )
    digest.update(joint.posterior.draws.tobytes())
    return Pooled(joint, pooling.updated(digest=digest.hexdigest()), own)
