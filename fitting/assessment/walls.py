"""Whether failed solves wall off part of the posterior, and which term they fail in."""

from dataclasses import replace

import numpy as np
import sympy as sp

from fitting.errors import shorten
from fitting.model.algebra import nodes_in
from fitting.model.expressions import formula
from fitting.model.functions import log
from fitting.problem.problem import MAX_FITTING_STEPS, Problem
from fitting.problem.simulator import Simulator
from fitting.simulation.observables import OutputRequest
from fitting.simulation.solver import FAILURES
from fitting.simulation.solver.stepping import NOT_FINITE

PROBES, REACH = 1024, 0.3  # steps from the draws, as a share of the gap between two others
TOUCHING = 0.005  # of the probes
TOLERANCE = 1e-6
HALVINGS = 40


def wall(problem: Problem, draws: np.ndarray, rng: np.random.Generator) -> str:
    """Why solutions fail right beside the `draws` `(draws, parameters)`; "" if they do not."""
    here, one, other = problem.space.unconstrain(rng.choice(draws, (3, PROBES)))
    probes = problem.space.constrain(here + REACH * (one - other))
    status = problem.simulator.run(np.ascontiguousarray(probes.T), TOLERANCE, MAX_FITTING_STEPS)[1]
    if np.mean(status > 0) < TOUCHING:
        return ""
    usual = int(np.bincount(status[status > 0]).argmax())
    if usual == NOT_FINITE and (term := _culprit(problem, probes[status == usual][0])):
        return term
    return FAILURES[usual]


def _culprit(problem: Problem, values: np.ndarray) -> str:
    """Follow the solution to where it fails, and see what has come to zero or grown past bounds."""
    model = problem.design.model
    risky = {
        node: node.args[0]
        for node in nodes_in(*model.equations.values())
        if isinstance(node, log) or (node.is_Pow and not (node.exp.is_Integer and node.exp > 0))
    }
    watched = [*risky.values(), *map(sp.Symbol, model.states)]
    for condition in problem.design.units:
        requests = [OutputRequest(tree, "point", 0.0, 0.0) for tree in watched]
        first = Simulator(problem.design, requests, [(condition, None)] * len(watched))

        def at(time: float, first: Simulator = first) -> tuple[np.ndarray, bool]:
            later = [each._replace(start=time, end=time) for each in first.requests]
            simulator = replace(first, requests=later)
            readings, status = simulator.run(values[:, None], TOLERANCE, MAX_FITTING_STEPS)
            return readings[:, 0], bool(status[0])

        good, bad = 0.0, problem.design.span
        if not at(bad)[1]:
            continue
        for _ in range(HALVINGS):
            middle = (good + bad) / 2
            good, bad = (good, middle) if at(middle)[1] else (middle, bad)
        with np.errstate(all="ignore"):
            last, usual = at(good)[0], np.fmax(abs(at(0.0)[0]), abs(at(good / 2)[0]))
            shares = np.nan_to_num(last / usual)
        # A quotient is undefined only near zero; a root or a log, below it too.
        whole = [node.is_Pow and node.exp.is_Integer for node in risky]
        nearness = np.where(whole, abs(shares[: len(risky)]), shares[: len(risky)])
        if len(risky) and nearness.min() < 1e-3:
            term = shorten(formula(list(risky)[nearness.argmin()]), 120)
            return f"`{term}` becomes undefined, for example at t = {bad:.3g}"
        if (growth := abs(shares[len(risky) :])).max() > 1e3:
            state = model.states[growth.argmax()]
            return f"`{state}` grows without bound, for example by t = {bad:.3g}"
    return ""
