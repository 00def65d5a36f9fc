"""The joint posterior of pooled groups. Each stage is kept, to outlast an interruption."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
from threadpoolctl import threadpool_limits

from fitting.assessment.population import summarise_population
from fitting.design.groups import Groups
from fitting.design.join import Inputs
from fitting.execution.budget import TimeBudget
from fitting.execution.progress import Progress
from fitting.execution.settings import Settings
from fitting.inference.pooling.hierarchy import Hierarchy
from fitting.inference.pooling.sampler import part_of, population_of, sample_pooled
from fitting.inference.sampling.chain import Posterior, subsample
from fitting.problem.problem import Problem, hierarchy_of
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
    def alone(cls, folder: Path, inputs: Inputs, settings: Settings) -> "Stage":
        return cls.of(folder, identity_of(inputs, settings), settings.max_minutes)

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
class Joint:
    hierarchy: Hierarchy
    posterior: Posterior
    pooling: Pooling
    alone: Mapping[str, Stage]

    def share(self, name: str) -> bytes:
        index = list(self.alone).index(name)
        alone, more = unpack_posterior(self.alone[name].path.read_bytes())
        names = self.hierarchy.sites[index].target.space.names
        own = self.pooling.updated(
            alone={key: quantiles(alone.draws[..., i].ravel()) for i, key in enumerate(names)},
            alone_converged=alone.converged,
            alone_weights=more["weights"],
        )
        places = self.hierarchy.places_in_space(index)
        return pack_posterior(part_of(self.posterior, places), **own.to_json())


@threadpool_limits.wrap(1)
def pool(
    groups: Groups, alone: Mapping[str, Stage], folder: Path, settings: Settings, progress: Progress
) -> Joint:
    """Of the groups that were fitted `alone`. Stages that it does not rest on are removed."""
    hierarchy = hierarchy_of({name: Problem.of(groups.inputs(name)) for name in alone}, "none")
    minutes = settings.max_minutes * max(1, len(alone) / GROUPS_A_LIMIT)
    stage = Stage.of(folder, [settings.ess, *(each.path.name for each in alone.values())], minutes)
    if not (joint := stage.read()):
        fits = filter(None, (each.read() for each in alone.values()))
        starts = [subsample(each.draws, STARTS) for each in fits]
        rng, budget = np.random.default_rng(settings.seed), TimeBudget(60 * minutes)
        joint = sample_pooled(
            hierarchy, starts, rng, budget, settings.ess, settings.cores, progress
        )
        stage.write(pack_posterior(joint, minutes=minutes))
    for path in {*stage.path.parent.glob("*.npz")} - {s.path for s in (stage, *alone.values())}:
        path.unlink()
    about = {each.name: each.about for each in groups.study.estimates}
    population = population_of(hierarchy, joint)
    pooling = summarise_population(
        population, about, population.shared if len(alone) == 1 else (), settings.seed
    )
    digest = hashlib.sha256(joint.draws.tobytes())
    for each in alone.values():
        digest.update(unpack_posterior(each.path.read_bytes())[0].draws.tobytes())
    return Joint(hierarchy, joint, pooling.updated(digest=digest.hexdigest()), alone)
