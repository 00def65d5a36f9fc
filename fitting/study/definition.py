"""A study, as its file defines it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import sympy as sp

from fitting.distributions.noise import Noise
from fitting.distributions.priors import Prior
from fitting.loaders import Upload
from fitting.loaders.request import INPUT, DataSettings, Picking, Wanted, Where
from fitting.model.definition import Model
from fitting.model.expressions import Comparison
from fitting.units import DAYS_IN, TimeUnit

Over = Literal["point", "mean", "total"]
Records = Literal["care", "disease"]
LEVEL = "_level"  # after a series' name, in an argument of a prior


def keyed(name: str, condition: str) -> str:
    """`S_0[low]`. A name in a saved file of draws may hold no slash, so it gets a look-alike."""
    return f"{name}[{condition.replace('/', '∕')}]" if condition else name


def unkeyed(name: str) -> str:
    """The name of a parameter, a state or a derived quantity, without its condition."""
    return name.partition("[")[0]


@dataclass(frozen=True)
class Series:
    """An observed series. Its trees use states, parameters and `t`."""

    name: str
    expression: sp.Expr
    aliases: tuple[str, ...]
    over: Over
    noise: Noise
    arguments: tuple[sp.Expr | Literal["se", "n"], ...]  # of the noise: a tree or a file's column
    unit: str
    optional: bool = False
    season: bool = False
    harmonics: tuple[str, ...] = ()  # the parameters of its season, if the data can show one
    picking: Picking = field(default=Picking(), compare=False)
    delay: sp.Expr | None = None  # the expression is of this much earlier
    condition: str = ""
    records: Records = "care"  # which says how often its level jumps

    @property
    def label(self) -> str:
        """Its name in the study file. `name` also has its condition."""
        return self.name.removesuffix(keyed("", self.condition))

    @property
    def wanted(self) -> Wanted:
        column: Any = next((a for a in self.arguments if isinstance(a, str)), None)
        values = self.noise.values
        return Wanted(
            self.label, self.aliases, self.over, values, column, self.optional, picking=self.picking
        )


@dataclass(frozen=True)
class FreeParameter:
    """A parameter to estimate. `lower` and `upper` bound least squares."""

    name: str
    prior: Prior | None  # None if the study gives none and the guess cannot be a median
    default_prior: bool
    lower: float
    upper: float
    guess: float | None  # None stands for the prior's median
    about: str
    scaled: Mapping[str, sp.Expr] = field(default_factory=dict)  # arguments that use the levels
    pool: str | None = None
    nominal: float | None = None  # what `evaluate` takes in place of the guess; no fit uses it
    spread: float | None = None  # the scale of the prior of its spread, if it is partly pooled

    @property
    def value(self) -> float:
        """What it is taken to be without a fit."""
        return self.first_guess if self.nominal is None else self.nominal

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
    begin: float  # NaN for "now", until the study is joined to its data
    ramp: float
    changes: dict[str, sp.Expr]  # in the values that the parameters had before


@dataclass(frozen=True)
class Input:
    """A measured series that drives the model."""

    name: str
    file: Path | Upload | None  # None for the data file
    column: str
    between: Literal["linear", "constant"]
    after: Literal["last", "repeat"] | float
    where: Where = field(default_factory=dict)

    @property
    def series(self) -> str:
        """Its name among tidy observations."""
        return INPUT + self.name


@dataclass(frozen=True)
class Stretch:
    """A time whose observations are not fitted, from `start` up to `end`."""

    start: float
    end: float
    why: str
    text: str  # as the user wrote its ends
    dated: bool  # whether it is on the calendar; if not, `end` is an instant and is included


@dataclass(frozen=True)
class RunIn:
    """A condition starts at the steady state under these values, in place of its own."""

    values: dict[str, sp.Expr]
    restarted: tuple[str, ...]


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
    estimates: tuple[FreeParameter, ...]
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
    leave_out: tuple[Stretch, ...] = ()
    inputs: tuple[Input, ...] = ()
    steady: dict[str, sp.Expr] | None = None  # the values under which the start is reached
    run_ins: dict[str, RunIn] = field(default_factory=dict)  # by condition
    resting: dict[str, sp.Expr] | None = None  # as `parameters`, in a condition's own run-in
    restarted: tuple[str, ...] = ()  # the states that start at their initial value all the same
    listed: tuple[tuple[str, float], ...] = ()  # the series and time of each of PEtab's rows
    condition_column: str | None = None
    overrides: dict[str, dict[str, sp.Expr]] = field(default_factory=dict)  # `fixed`, by condition
    formulas: dict[str, sp.Expr] = field(default_factory=dict)  # `derived`, as written
    asked: dict[str, str] = field(default_factory=dict)  # `questions`, as written
    conditions: dict[str, "Study"] = field(default_factory=dict)  # once the data have named them

    def under(self, condition: str) -> "Study":
        """The study whose `fixed` and `parameters` are those of one condition, if it has any."""
        return self.conditions.get(condition, self)

    @property
    def estimated(self) -> tuple[str, ...]:
        return tuple(estimate.name for estimate in self.estimates)

    @property
    def pooled(self) -> bool:
        """Whether the file asks for any parameter to be pooled."""
        return any(each.pool in ("shared", "partial") for each in self.estimates)

    @property
    def years(self) -> float:
        """The length of `time_unit` in years."""
        return DAYS_IN[self.time_unit] / DAYS_IN["year"]

    @property
    def absent(self) -> list[str]:
        """The optional series that the data lack."""
        held = {series.label for series in self.series}
        return [name for name in self.document["observe"] if name not in held]
