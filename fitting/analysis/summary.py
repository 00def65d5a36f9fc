"""The whole analysis of a model at one set of parameter values."""

from dataclasses import dataclass, field

import numpy as np
import sympy as sp

from fitting.analysis import elasticities
from fitting.analysis.elasticities import Elasticities
from fitting.analysis.equilibria import Equilibrium, Search, find_equilibria
from fitting.analysis.r0_formula import r0_formula
from fitting.analysis.reproduction import next_generation
from fitting.analysis.system import System, counters, depends_on_time, held_constant
from fitting.errors import InputError
from fitting.messages import Message
from fitting.model.algebra import nodes_in
from fitting.model.definition import Model
from fitting.model.functions import COMPARISONS


@dataclass(frozen=True)
class Analysis:
    """Equilibria, R0 and elasticities, with `notes` on what limits them."""

    model: Model
    notes: tuple[str, ...]
    searched: bool = True  # false if the equations depend on time
    equilibria: tuple[Equilibrium, ...] = ()
    totals: tuple[tuple[sp.Expr, float], ...] = ()  # each conserved sum, and its value
    r0: float | None = None
    r0_formula: sp.Expr | None = None
    r0_note: str = ""  # why there is no R0, or no formula
    disease_free: np.ndarray | None = None  # where R0 was taken
    r0_elasticities: Elasticities = field(default_factory=dict)
    # By the position of each stable equilibrium, then by state.
    elasticities: dict[int, dict[str, Elasticities]] = field(default_factory=dict)

    @property
    def main(self) -> int | None:
        """The position of the stable equilibrium that the initial state leads to, or the first."""
        return min(self.elasticities, key=lambda i: not self.equilibria[i].approach, default=None)


@np.errstate(all="ignore")
def analyse(model: Model) -> Analysis:
    """Everything that `allerfit analyse` prints."""
    if depends_on_time(model):
        notes = (Message("depends_on_time"), *held_constant(model))
        return Analysis(model, notes, searched=False, r0_note="R0 was not looked for.")
    system = System.of(model)
    _check_defined(system)
    search, generation = find_equilibria(system), next_generation(system)
    r0 = None if np.isnan(generation.r0[0]) else float(generation.r0[0])
    formula = r0_formula(system, generation)
    no_formula = "No short formula was found; R0 is the spectral radius of F V^-1."
    return Analysis(
        model=model,
        notes=(*held_constant(model), *_notes(system, search)),
        equilibria=search.equilibria,
        totals=tuple((_sum(model, w), float(w @ system.initial[0])) for w in system.totals),
        r0=r0,
        r0_formula=formula,
        r0_note=generation.reason or (no_formula if formula is None else ""),
        disease_free=None if r0 is None else generation.disease_free[0],
        r0_elasticities={} if r0 is None else elasticities.of_r0(system),
        elasticities={
            position: elasticities.of_equilibrium(system, equilibrium.state)
            for position, equilibrium in enumerate(search.equilibria)
            if equilibrium.stability == "stable"
        },
    )


def _check_defined(system: System) -> None:
    points = system.repeated(200)
    defined = np.isfinite(sum(points.flows(points.scattered(4)))).any(axis=0)
    if not defined.all():
        raise InputError(Message("rate_undefined", states=np.array(system.model.states)[~defined]))


def _sum(model: Model, weights: np.ndarray) -> sp.Expr:
    numbers = (sp.Integer(w) if w.is_integer() else sp.Float(w, 6) for w in weights.tolist())
    return sp.Add(*(w * sp.Symbol(s) for w, s in zip(numbers, model.states, strict=True)))


def _notes(system: System, search: Search) -> list[str]:
    found = search.equilibria
    notes: list[str] = [Message("found_numerically", starts=search.starts)]
    if any(isinstance(x, COMPARISONS) for x in nodes_in(*system.model.equations.values())):
        notes.append(Message("may_rest_on_switch"))
    if not search.exhaustive:
        notes.append(Message("equilibria_incomplete"))
    if len(system.totals):
        notes.append(Message("totals_held"))
    if any(equilibrium.continuum for equilibrium in found):
        notes.append(Message("continuum"))
    if any(equilibrium.stability == "undecided" for equilibrium in found):
        notes.append(Message("stability_undecided"))
    if not any(equilibrium.approach for equilibrium in found):
        notes.append(Message("no_approach"))
        if names := counters(system.model):
            notes.append(Message("counter_unused", states=names))
    if not np.isfinite(system.flows(np.zeros_like(system.initial))).all():
        notes.append("The equations are undefined where every state is 0; that point is left out.")
    return notes
