"""The compiled path from parameter vectors to log densities. The batch is the last axis."""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from fitting.compiled.cache import OPTIONS, inner, kernel
from fitting.compiled.codegen import apply
from fitting.distributions import noise, priors
from fitting.simulation.observables import Readings, read
from fitting.simulation.solver.stepping import SolverPlan, solve_batch

for _function in (*noise.COMPILED, priors.log_density):
    register_jitable(**OPTIONS)(_function)

# Columns of the array that describes the priors, a row a parameter.
FAMILY, FIRST, SECOND, LOWER, UPPER = range(5)


class Likelihood(NamedTuple):
    """`readings` gives all the expected values, then the noise's first and second arguments."""

    setup: int  # a generated function: from the estimates to the initial state and parameters
    state_count: int
    parameter_count: int
    readings: Readings
    noise: np.ndarray
    value: np.ndarray
    censored: np.ndarray
    at_least: np.ndarray  # of a censored value; NaN if nothing is known
    constant: np.ndarray
    seasons: np.ndarray  # `(observations, heights)`: the mix of the heights that `setup` ends with


@kernel
def constrain(table: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Values from unconstrained coordinates, and the log prior density with its Jacobian."""
    values, density = np.empty(free.shape), np.zeros(free.shape[1])
    for i in range(len(free)):
        family, a, b = int(table[i, FAMILY]), table[i, FIRST], table[i, SECOND]
        lower, upper = table[i, LOWER], table[i, UPPER]
        for column in range(free.shape[1]):
            u = free[i, column]
            if lower > -np.inf and upper < np.inf:
                near = math.exp(-abs(u))
                offset = (upper - lower) * near / (1 + near)
                x = upper - offset if u > 0 else lower + offset
                jacobian = -abs(u) - 2 * math.log1p(near)
            elif lower > -np.inf:
                x, jacobian = lower + math.exp(u), u
            elif upper < np.inf:
                x, jacobian = upper - math.exp(u), u
            else:
                x, jacobian = u, 0.0
            log_x = u if lower == 0 and upper == np.inf else math.log(abs(x))
            values[i, column] = x
            density[column] += jacobian + priors.log_density(family, x, log_x, a, b)
    return values, density


@kernel
def predict(
    plan: SolverPlan, likelihood: Likelihood, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The readings `(3 * observations, batch)`, and the status of each solution."""
    states = likelihood.state_count
    known, heights = states + likelihood.parameter_count, likelihood.seasons.shape[1]
    rows = apply(likelihood.setup, values, known + heights)
    table, status = solve_batch(plan, rows[:states], rows[states:known])
    readings, factor = read(likelihood.readings, table), np.empty(values.shape[1])
    if heights == 0:
        return readings, status
    for i in range(len(likelihood.seasons)):
        factor[:] = 0.0
        for j in range(heights):
            weight = likelihood.seasons[i, j]
            if weight > 0:
                for column in range(len(factor)):
                    factor[column] += weight * rows[known + j, column]
        for column in range(len(factor)):
            readings[i, column] *= factor[column]
    return readings, status


@inner
def _finite_or_impossible(density: float) -> float:
    return density if abs(density) < np.inf else -np.inf  # a NaN would abort emcee


@kernel
def score(likelihood: Likelihood, readings: np.ndarray) -> np.ndarray:
    """The log likelihood of each observation: `(observations, batch)`."""
    count = len(likelihood.value)
    scores = np.empty((count, readings.shape[1]))
    for i in range(count):
        kind, y, constant = likelihood.noise[i], likelihood.value[i], likelihood.constant[i]
        for column in range(readings.shape[1]):
            mean = readings[i, column]
            a, b = readings[count + i, column], readings[2 * count + i, column]
            if likelihood.censored[i]:
                density = noise.log_between(kind, likelihood.at_least[i], y, mean, a, b)
            else:
                density = constant + noise.log_density(kind, y, mean, a, b)
            scores[i, column] = _finite_or_impossible(density)
    return scores


@kernel
def log_densities(
    plan: SolverPlan, likelihood: Likelihood, table: np.ndarray, free: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The log prior, log likelihood and status of each unconstrained vector."""
    values, prior = constrain(table, free)
    readings, status = predict(plan, likelihood, values)
    scores = score(likelihood, readings)
    total = np.zeros(len(prior))
    for i in range(len(scores)):
        for column in range(len(prior)):
            total[column] += scores[i, column]
    for column in range(len(prior)):
        prior[column] = _finite_or_impossible(prior[column])
    return prior, total, status
