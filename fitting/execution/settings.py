"""The choices of a fit that are not in its study."""

import math
import os
from dataclasses import dataclass
from numbers import Integral, Real

from fitting.errors import InputError, shorten

METHODS = ("mcmc", "lsq")
SEED, ESS, MAX_MINUTES = 1, 1000, 10.0
REFIT_MINUTES = 2.0
MAX_STARTS = 20_000
MAX_ESS = 200_000  # the stored draws grow with it


@dataclass(frozen=True)
class Settings:
    method: str = "mcmc"
    seed: int = SEED
    ess: int = ESS
    max_minutes: float = MAX_MINUTES
    jobs: int | None = None  # every core
    starts: int | None = None  # of the optimiser, which by default decides
    light: bool = False  # whether to keep no more draws than are needed, as for one site of many

    def __post_init__(self) -> None:
        def whole(value: object, low: int, high: float = math.inf) -> bool:
            return isinstance(value, Integral) and low <= int(value) <= high

        minutes = isinstance(self.max_minutes, Real) and self.max_minutes > 0
        starts = self.starts is None or whole(self.starts, 1, MAX_STARTS)
        rules = {
            "method": (self.method in METHODS, "mcmc or lsq"),
            "seed": (whole(self.seed, 0), "a whole number, 0 or more"),
            "ess": (whole(self.ess, 1, MAX_ESS), f"a whole number from 1 to {MAX_ESS:,}"),
            "max_minutes": (minutes, "a number above 0"),
            "jobs": (self.jobs is None or whole(self.jobs, 1), "a whole number, 1 or more"),
            "starts": (starts, f"a whole number from 1 to {MAX_STARTS:,}"),
        }
        if faults := [
            f"--{name.replace('_', '-')} should be {wanted}, not {shorten(getattr(self, name))}"
            for name, (holds, wanted) in rules.items()
            if not holds
        ]:
            raise InputError(*faults)

    @property
    def cores(self) -> int:
        if self.jobs:
            return self.jobs
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
