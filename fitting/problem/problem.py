"""A design, as an `Objective` for the optimiser and the sampler."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
import sympy as sp

from fitting.design.definition import Design
from fitting.design.multipliers import multipliers_of
from fitting.inference.objective import Quadratic
from fitting.inference.parameters import ParameterSpace, constrain
from fitting.model.algebra import evaluate, names_in, substitute
from fitting.problem import kernels, scoring
from fitting.problem.observations import ObservationModel, Predictions, requests_for
from fitting.problem.sensitivities import Sensitivities
from fitting.problem.simulator import Simulator, setting_of
from fitting.simulation.solver import ACCURATE, FAILURES
from fitting.summary.estimates import Pooling

MAX_FITTING_STEPS = 20_000  # of one solution; parameters that need more count as a failed solve
HASTY_STEPS = 2500
MAX_CELLS = 2_000_000  # of one call to a kernel, to bound memory


@dataclass(frozen=True, eq=False)
class _Solving:
    """The parts of a problem that are slow to make, and that neither priors nor limits change."""

    observed: ObservationModel

    @cached_property
    def simulator(self) -> Simulator:
        """Its readings are all the expected values, then each of the noise's two arguments."""
        design, parts = self.observed.design, self.observed.parts
        requests, settings = np.empty((2, 3, len(design.table)), dtype=object)
        for series, rows in parts:
            own = requests_for(series, design.table.iloc[rows], design.calendar)
            for kind, each in enumerate(own):
                requests[kind, rows] = np.fromiter(each, dtype=object)
                settings[kind, rows] = np.fromiter([setting_of(series)], dtype=object)
        multipliers = multipliers_of(design, parts, design.table[["start", "end"]].to_numpy(float))
        return Simulator(design, list(requests.ravel()), list(settings.ravel()), multipliers)

    @cached_property
    def sensitivities(self) -> Sensitivities:
        return Sensitivities(self.simulator)


@dataclass(frozen=True, eq=False)
class Problem(ObservationModel):
    """Methods take the estimated parameters as `(batch, parameters)`, in the design's order."""

    solving: _Solving
    max_steps: int = MAX_FITTING_STEPS
    informed: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # as in `space`
    pooling: Pooling | None = None  # once its units have been fitted together, or with others

    @classmethod
    def of(cls, design: Design, pooling: Pooling | None = None) -> "Problem":
        return cls(design, _Solving(ObservationModel(design)), pooling=pooling)

    def restricted(self, table: pd.DataFrame) -> "Problem":
        """The same start and priors, with these observations alone."""
        return Problem.of(self.design.restricted(table), self.pooling)

    @property
    def partly_pooled(self) -> list[str]:
        return [e.name for e in self.design.estimates if self.pooling and e.pool == "partial"]

    def as_informed(self) -> "Problem":
        """With what the population says of its pooled parameters, in place of their priors."""
        if not (said := self.pooling and self.pooling.informed):
            return self
        pooled = (each for each in self.design.estimates if each.key.name in said)
        return replace(self, informed={each.name: said[each.key.name] for each in pooled})

    @property
    def names(self) -> tuple[str, ...]:
        return self.design.estimated

    @property
    def size(self) -> int:
        return len(self.table)

    @cached_property
    def space(self) -> ParameterSpace:
        estimates = self.design.estimates
        guess = np.array([each.first_guess for each in estimates])
        of_mean = np.isin(self.names, list(self._mean_names))
        return ParameterSpace(
            names=self.names,
            given_priors=tuple(each.prior for each in estimates),
            stated=np.array([not each.default_prior for each in estimates]),
            bounds=np.array([[each.lower, each.upper] for each in estimates]).T,
            guess=guess,
            typical=np.where(
                guess != 0, abs(guess), 1 / self.design.span
            ),  # a zero is taken for a rate
            of_mean=of_mean,
            of_noise=np.isin(self.names, list(self._noise_names(slice(None)))) & ~of_mean,
            origin=self.design.study.origin,
            informed=self.informed,
        )

    @property
    def noise_moves(self) -> bool:
        model = self.design.model
        moving = {*self._mean_names, *model.states, "t"}
        return bool(self._noise_names(slice(None)) & moving)

    @property
    def scale_is_estimated(self) -> bool:
        return bool(self._noise_names(slice(1), counts=False) & {*self.names} - self._mean_names)

    def _noise_names(self, which: slice, counts: bool = True) -> set[str]:
        """The estimates, states and `t` that these of the noise's arguments depend on."""
        series = [each for each in self.design.series if counts or not each.noise.is_count]
        pairs = [
            (self.design.units[s.key.condition], a) for s in series for a in s.arguments[which]
        ]
        return names_in(
            *(substitute(a, own.parameters) for own, a in pairs if not isinstance(a, str))
        )

    @cached_property
    def _mean_names(self) -> set[str]:
        """The estimates that the expected values may depend on."""
        model, found = self.design.model, set()
        shared = [*model.equations.values(), *(x for event in model.events for x in event.trees)]
        dynamics = names_in(*shared) | {*model.initial_names}
        for series in self.design.series:
            unit = self.design.units[series.key.condition]
            used = dynamics | names_in(series.expression, series.delay or sp.S.Zero)
            for trees, names in (unit.parameters, used), (unit.resting or {}, dynamics):
                found |= names_in(*(trees[name] for name in names & trees.keys()))
            found |= {*series.harmonics, *(s.parameter for s in self.design.steps_of(series))}
        return found

    @property
    def simulator(self) -> Simulator:
        return self.solving.simulator

    def _batches(self, values: np.ndarray) -> Iterator[np.ndarray]:
        """`values` in pieces of bounded size, with the batch last as the kernels take it."""
        size = max(64, MAX_CELLS // (3 * self.size))
        for first in range(0, max(len(values), 1), size):
            yield np.array(values[first : first + size].T, dtype=float, order="C")

    def _steps(self, tolerance: float) -> int:
        """`max_steps`, or as many more as a tight tolerance takes for the same solution."""
        return round(self.max_steps * max(1, (1e-8 / tolerance) ** 0.2))

    def hasty(self) -> "Problem":
        return replace(self, max_steps=HASTY_STEPS)

    def predict(self, values: np.ndarray, tolerance: float = ACCURATE) -> Predictions:
        steps = self._steps(tolerance)
        pieces = [self.simulator.run(x, tolerance, steps)[0] for x in self._batches(values)]
        return Predictions(*np.hstack(pieces).reshape(3, self.size, -1).transpose(0, 2, 1))

    @property
    def effort(self) -> int:
        return len(self.simulator.plans) * len(self.design.model.states)

    def linearised(self, values: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """The three parts of the predictions side by side, `(batch, 3 * observations)`, and their
        slopes, `(batch, parameters, 3 * observations)`."""
        space = self.space
        sizes = np.maximum(abs(values), space.typical * np.where(space.bounds[0] < 0, 1e-3, 1e-9))
        return self.solving.sensitivities.at(
            values.T.copy(), sizes.T, tolerance, self._steps(tolerance)
        )

    def tangent(self, point: np.ndarray, tolerance: float) -> Callable[[np.ndarray], Predictions]:
        here, slopes = self.linearised(point[None], tolerance)
        return lambda values: Predictions(*np.hsplit(here + (values - point) @ slopes[0], 3))

    def quadratic(self, values: np.ndarray, tolerance: float, used: np.ndarray) -> Quadratic:
        here, slopes = self.linearised(values, tolerance)
        return scoring.quadratic(self, Predictions(*np.hsplit(here, 3)), slopes, used)

    def log_densities(
        self, unconstrained: np.ndarray, tolerance: float, checking: bool = False
    ) -> np.ndarray:
        pieces = []
        for batch in self._batches(unconstrained):
            values, prior = constrain(self.space.table, batch)
            readings, status = self.simulator.run(values, tolerance, MAX_FITTING_STEPS, checking)
            scores = kernels.score(self.likelihood, readings)
            pieces.append(np.array([prior, scores.sum(axis=0), status]))
        return pieces[0] if len(pieces) == 1 else np.hstack(pieces)

    def quantities(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Every parameter and derived quantity, each `(batch,)`."""
        known = dict(zip(self.names, values.T, strict=True))
        trees = self.design.parameters | self.design.derived
        return {
            name: np.broadcast_to(evaluate(tree, known), len(values))
            for name, tree in trees.items()
        }

    def derived(self, values: np.ndarray) -> dict[str, np.ndarray]:
        return {k: v for k, v in self.quantities(values).items() if k in self.design.derived}

    def failure(self, point: np.ndarray, tolerance: float) -> int:
        """A key of `FAILURES`, or 0 if the model can be solved there."""
        return int(self.simulator.run(point[:, None], tolerance, self._steps(tolerance))[1][0])

    def why_impossible(self, tolerance: float) -> str:
        guess = self.space.guess[None]
        if status := self.failure(guess[0], tolerance):
            return f"the model cannot be solved at the guess or any other start: {FAILURES[status]}"
        predictions = self.predict(guess)
        index = int(self.log_likelihood(predictions)[0].argmin())
        row = self.table.iloc[index]
        return (
            f"no start makes the data possible: at the guess, `{row['series']}` at "
            f"{row['start']:g} is {row['value']:g} where the model gives "
            f"{predictions.mean[0, index]:g}; check the expression, the noise and the guesses"
        )
