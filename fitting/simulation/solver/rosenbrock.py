"""One linearly implicit step of order 5 for stiff systems, with the symbolic Jacobian.

This is Rodas5P (Steinebach 2023, BIT Numerical Mathematics 63, 27), which keeps its order on very
stiff problems. Time is row 0 of the state, so its column of the Jacobian carries any use of `t`.
"""

from typing import Any

import numpy as np

from fitting.compiled.cache import inner
from fitting.compiled.codegen import call
from fitting.compiled.simd import get, put, spread, where
from fitting.simulation.solver.sparse import Pattern, factorise, substitute
from fitting.simulation.solver.workspace import Workspace

STAGES, GAMMA = 8, 0.21193756319429014
MAX_GROWTH = 1e8  # of a pivot; beyond it, half of the digits are lost
# Where each of stages 2 to 6 is evaluated, as a sum of earlier increments. Each later stage, and
# the solution, adds the last increment to the place before it.
_POSITIONS = """
3.0
2.849394379747939 0.45842242204463923
-6.954028509809101 2.489845061869568 -10.358996098473584
2.8029986275628964 0.5072464736228206 -0.3988312541770524 -0.04721187230404641
-7.502846399306121 2.561846144803919 -11.627539656261098 -0.18268767659942256 0.030198172008377946
"""
# What the earlier increments add to the right-hand side of each of stages 2 to 8, in one stream.
_COUPLINGS = """
-14.155112264123755
-17.97296035885952 -2.859693295451294
147.12150275711716 -1.41221402718213 71.68940251302358
165.43517024871676 -0.4592823456491126 42.90938336958603 -5.961986721573306
24.854864614690072 -3.0009227002832186 47.4931110020768 5.5814197821558125 -0.6610691825249471
30.91273214028599 -3.1208243349937974 77.79954646070892 34.28646028294783 -19.097331116725623
  -28.087943162872662
37.80277123390563 -3.2571969029072276 112.26918849496327 66.9347231244047 -40.06618937091002
  -54.66780262877968 -9.48861652309627
"""
POSITIONS, COUPLINGS = np.zeros((5, 5)), np.zeros((7, 7))
POSITIONS[np.tril_indices(5)] = _POSITIONS.split()
COUPLINGS[np.tril_indices(7)] = _COUPLINGS.split()


@inner
def step(rates: int, jacobian: int, pattern: Pattern, work: Workspace, h: Any) -> None:
    """From `y` and its rates in `stages[0]`, fill `new`, its rates in `stages[6]`, and `error`."""
    y, p, stages, new, error = work.y, work.p, work.stages, work.new, work.error
    slopes, factors = work.slopes, work.factors
    rows, inverse = len(y), 1.0 / h
    shift = inverse / GAMMA
    call(jacobian, y, p, slopes)
    for i in range(len(slopes)):  # that of a root at zero is infinite
        put(slopes, i, where(abs(get(slopes, i)) < np.inf, get(slopes, i), 0.0))
    unstable = factorise(pattern, slopes, shift, factors, error) > MAX_GROWTH
    for stage in range(STAGES):  # the increments go into stages 1 to 8
        if stage:
            for i in range(rows):
                if stage > len(POSITIONS):
                    put(new, i, get(new, i) + get(stages, (stage, i)))
                    continue
                position = get(y, i)
                for k in range(stage):
                    position += POSITIONS[stage - 1, k] * get(stages, (k + 1, i))
                put(new, i, position)
            call(rates, new, p, error)
        for i in range(rows):
            coupling = spread(0.0)
            for k in range(stage):
                coupling += COUPLINGS[stage - 1, k] * get(stages, (k + 1, i))
            rate = get(error, i) if stage else get(stages, (0, i))
            put(stages, (stage + 1, i), rate + coupling * inverse)
        substitute(pattern, slopes, shift, factors, stages[stage + 1])
    for i in range(rows):
        put(new, i, get(new, i) + get(stages, (STAGES, i)))
        put(error, i, where(unstable, np.inf, get(stages, (STAGES, i))))
    call(rates, new, p, stages[6])
