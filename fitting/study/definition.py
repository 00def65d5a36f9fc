"""A study, as its file defines it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import sympy as sp

from fitting.loaders.request import DataSettings, Picking, Wanted
from fitting.model.definition import Model
from fitting.model.expressions import Comparison
from fitting.study.noise import NOISES
from fitting.study.priors import Prior
from fitting.units import TimeUnit

Over = Literal["point", "mean", "total"]


@dataclass(frozen=True)
class Series:
    """An observed series. Its trees use states, parameters and `t`."""

    name: str
    expression: sp.Expr
    aliases: tuple[str, ...]
    over: Over
    noise: str
    arguments: tuple[sp.Expr | Literal["se", "n"], ...]  # of the noise: a tree or a file's column
    unit: str
    picking: Picking = field(default=Picking(), compare=False)

    @property
    def wanted(self) -> Wanted:
        column: Any = next((a for a in self.arguments if isinstance(a, str)), None)
        values = NOISES[self.noise].values
        return Wanted(self.name, self.aliases, self.over, values, column, picking=self.picking)


@dataclass(frozen=True)
class Estimate:
    """A parameter to estimate. `lower` and `upper` bound least squares."""

    name: str
    prior: Prior | None  # None if the study gives none and the guess cannot be a median
    default_prior: bool
    lower: float
    upper: float
    guess: float | None  # None stands for the prior's median
    about: str

    @property
    def first_guess(self) -> float:
        """The `guess`, or else the prior's median."""
        if self.guess is not None or self.prior is None:
            return self.guess or 0.0
        return min(max(float(self.prior.quantile(0.5)), self.lower), self.upper)


@dataclass(frozen=True)
class Scenario:
    """From `begin`, each parameter in `changes` moves to its new value over `ramp`."""

    name: str
    begin: float
    ramp: float
    changes: dict[str, sp.Expr]  # in the values that the parameters had before


@dataclass(frozen=True)
class Study:
    """A model with what is observed, fixed and estimated. Times are in `time_unit`."""

    title: str
    model: Model
    time_unit: TimeUnit
    start: float | None
    data: DataSettings
    data_file: Path | None
    series: tuple[Series, ...]
    fixed: dict[str, sp.Expr]  # as written
    estimates: tuple[Estimate, ...]
    parameters: dict[str, sp.Expr]  # every parameter, in the estimated ones alone
    derived: dict[str, sp.Expr]  # in the estimated ones alone
    questions: dict[str, Comparison]  # in parameters, derived quantities, `X_now` and `X_end`
    horizon: float
    step: float
    scenarios: tuple[Scenario, ...]
    assumptions: tuple[str, ...]
    document: dict[str, Any]  # the TOML, for writing it again
    origin: str  # what messages call the file
    written_unit: float = 1.0  # of the user's own horizon, step and ramps, in `time_unit`

    @property
    def estimated(self) -> tuple[str, ...]:
        return tuple(estimate.name for estimate in self.estimates)
