"""The forward sensitivity equations: how a solution changes along one direction in its parameters.

Each state `x` gains a state `d x`, and each varied parameter `p` a parameter `d p`. Where the time
of a switch or an event moves too, the change is carried to that time, through the jump, and back
(Galán, Feehery and Barton 1999, Applied Numerical Mathematics 31, 17-47).
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import sympy as sp

from fitting.model.algebra import differential
from fitting.model.functions import absolute, at_most, choose, less
from fitting.model.hybrid import ONE, RESOLUTION, ZERO, Hybrid

SHIFT, SHIFTED = sp.Symbol("time shift"), sp.Symbol("is shifted")
NEAR = 1e4  # resolutions: a stop this close to a surface was made for it


def changed(name: str) -> str:
    """The name of the change in `name`."""
    return f"d {name}"


def along(names: Iterable[str]) -> Callable[[sp.Expr], sp.Expr]:
    """A function that gives the change in a tree, from the changes in `names`."""
    return differential({name: sp.Symbol(changed(name)) for name in names})


def with_sensitivities(
    system: Hybrid, states: Sequence[str], integrals: Sequence[str], varied: Sequence[str]
) -> Hybrid:
    """Its right side is of the states, their changes, the integrals' changes, and the integrals.
    Its outputs are their changes, and then themselves."""
    change, rates = along([*states, *varied]), system.right_side[: len(states)]
    right = [*rates, *map(change, system.right_side), *system.right_side[len(states) :]]
    outputs = [*map(change, system.outputs), *system.outputs]
    system = replace(system, right_side=right, outputs=outputs)
    targets = [name for name in (*states, *varied) if name in system.jumps]
    if not any(change(gap) != 0 for _, gap in system.surfaces):
        jumps = {changed(name): change(system.jumps[name]) for name in targets}
        return replace(system, jumps=system.jumps | jumps)

    speed, shift = differential({"t": ONE, **dict(zip(states, rates, strict=True))}), ZERO
    for guard, gap in system.surfaces:
        near = at_most(absolute(gap), NEAR * RESOLUTION * absolute(speed(gap)))
        if speed(gap) != 0:
            crossed = less(ZERO, guard) * near * less(ZERO, absolute(speed(gap)))
            shift = choose(crossed, -change(gap) / speed(gap), shift)
    # One stop may set off several jumps. They share its shift, which is undone after the last.
    due = less(ZERO, sp.Add(*(less(ZERO, guard) for guard in system.guards)))
    ahead, shift = choose(SHIFTED, ZERO, shift), choose(SHIFTED, SHIFT, shift)
    integrands = right[len(right) - len(integrals) :]
    flows = dict(zip([*states, *integrals], [*rates, *integrands], strict=True))
    flows |= dict.fromkeys(varied, ZERO)
    there = {name: sp.Symbol(changed(name)) + flow * ahead for name, flow in flows.items()}
    jumped = differential({**there, "t": shift})
    jumps = {}
    for name, flow in flows.items():
        after = jumped(system.jumps.get(name, sp.Symbol(name)))
        jumps[changed(name)] = choose(due, after, sp.Symbol(changed(name)) - flow * SHIFT)
    return replace(
        system,
        guards=[*system.guards, SHIFTED - sp.S.Half],
        jumps=system.jumps | jumps | {SHIFT.name: shift, SHIFTED.name: due},
        memory=[*system.memory, SHIFT.name, SHIFTED.name],
    )
