"""A study as its file was written. Nothing rewrites it: what the data make of it is a `Design`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, Literal

import sympy as sp

from fitting.distributions.noise import Noise
from fitting.distributions.priors import Prior
from fitting.loaders import Upload
from fitting.loaders.request import INPUT, DataFile, DataSettings, Picking, Wanted, Where
from fitting.model.definition import Model
from fitting.model.expressions import Comparison
from fitting.study.keys import Key
from fitting.units import TimeUnit

Over = Literal["point", "mean", "total"]
Records = Literal["care", "disease"]
LEVEL = "_level"  # after a series' name, in an argument of a prior
NOW, END = "_now", "_end"  # after a series or state in a question: its projection

Trees = dict[str, sp.Expr]


@dataclass(frozen=True)
class Series:
    """An observed series. Its trees use states, parameters and `t`."""

    key: Key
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
    records: Records = "care"  # which says how often its level jumps
    per_head: bool = False  # whether it is in proportion to the study's population, if it has one

    @property
    def name(self) -> str:
        return str(self.key)

    @property
    def wanted(self) -> Wanted:
        column: Any = next((a for a in self.arguments if isinstance(a, str)), None)
        values = self.noise.values
        return Wanted(
            self.key.name,
            self.aliases,
            self.over,
            values,
            column,
            self.optional,
            picking=self.picking,
        )


@dataclass(frozen=True)
class FreeParameter:
    """A parameter to estimate. `lower` and `upper` bound least squares."""

    key: Key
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
    def name(self) -> str:
        return str(self.key)

    @property
    def pooled(self) -> bool:
        return self.pool in ("shared", "partial")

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
    begin: float | date | None  # None for "now"
    ramp: float
    changes: Trees  # in the values that the parameters had before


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


@dataclass(frozen=True, kw_only=True)
class Narrowed:
    """What may be said of some series and groups alone. With none named, it is said of all."""

    series: tuple[str, ...] = ()  # each with or without a condition
    groups: tuple[str, ...] = ()

    def holds_at(self, group: str | None) -> bool:
        return not self.groups or group in self.groups

    def holds_for(self, series: Series) -> bool:
        return not self.series or series.name in self.series or series.key.name in self.series


@dataclass(frozen=True)
class Stretch(Narrowed):
    """A time whose observations are not fitted, from `start` up to `end`."""

    start: float
    end: float
    why: str
    text: str  # as the user wrote its ends
    dated: bool  # whether it is on the calendar; if not, `end` is an instant and is included


@dataclass(frozen=True)
class DeclaredStep(Narrowed):
    """From `at` on, values are an unknown multiple of what they would be."""

    at: float | date
    why: str
    text: str  # as the user wrote its time


@dataclass(frozen=True)
class PeopleSource:
    """A `[population]` table."""

    file: DataFile | None  # None for the data file
    column: str
    where: Where
    per: float  # rates are for this many people
    reading: dict[str, Any]  # further settings of the loaders
    replaced: bool = False  # whether `file` is not the one that `where` was written for


@dataclass(frozen=True)
class Condition:
    """A `[condition.NAME]` table."""

    fixed: Trees = field(default_factory=dict)  # in place of the study's
    run_in: Trees | None = None  # it starts at the steady state under these, in place of `fixed`
    restarted: tuple[str, ...] = ()  # the states that start at their initial value all the same


@dataclass(frozen=True)
class Question:
    written: str
    comparison: Comparison  # in parameters, derived quantities, `X_now` and `X_end`

    @property
    def sides(self) -> list[sp.Expr]:
        return [side for low, high, _ in self.comparison for side in (low, high)]


@dataclass(frozen=True)
class Study:
    """A model with what is observed, fixed and estimated. Lengths of time are in `time_unit`."""

    title: str
    model: Model
    start: float | date | None
    data: DataSettings
    data_file: Path | Upload | None
    series: tuple[Series, ...]
    fixed: Trees
    estimates: tuple[FreeParameter, ...]
    formulas: Trees  # of the derived quantities
    questions: dict[str, Question]
    horizon: float
    step: float
    scenarios: tuple[Scenario, ...]
    assumptions: tuple[str, ...]
    leave_out: tuple[Stretch, ...]
    closed: tuple[str, ...]  # the groups that count 0 after their last observation
    inputs: tuple[Input, ...]
    steady: Trees | None  # the values under which the start is reached
    condition_column: str | None
    conditions: dict[str, Condition]
    document: dict[str, Any]  # the TOML, for saving it and for quoting it
    origin: str  # what messages call the file
    listed: tuple[tuple[str, float], ...] = ()  # the series and time of each of PEtab's rows
    steps: tuple[DeclaredStep, ...] = ()
    people: PeopleSource | None = None

    @property
    def narrowed(self) -> dict[str, Sequence[Narrowed]]:
        """The lists under `[data]` whose entries may name series and groups."""
        return {"leave_out": self.leave_out, "steps": self.steps}

    @property
    def time_unit(self) -> TimeUnit:
        return self.data.time_unit or self.model.time_unit

    def is_closed(self, group: str) -> bool:
        return group.casefold() in map(str.casefold, self.closed)

    @property
    def estimated(self) -> tuple[str, ...]:
        return tuple(estimate.name for estimate in self.estimates)

    @property
    def pooled(self) -> bool:
        """Whether the file asks for any parameter to be pooled."""
        return any(each.pooled for each in self.estimates)
