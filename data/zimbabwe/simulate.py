"""Draw the stand-in for the Harare clinic's unpublished counts, and print it as CSV.

The parameters are Table 3 of Mushayi et al. (2021), with the model file's assumed initial state.
"""

import numpy as np
from sympy import symbols

import fitting
from fitting.simulation.solver import Solver

SEED = 2021  # the paper's year
DISPERSION = 30
YEARS = range(2010, 2018)


def counts() -> str:
    model = fitting.load_model("mushayi2021")
    solver = Solver(model.equations, outputs=(), integrands=symbols("X_f X_i"))
    means = solver.solve(model.parameters, np.arange(len(YEARS) + 1)).values[1:, :, 0]
    rng = np.random.RandomState(SEED)  # numpy promises never to change this generator's stream
    drawn = rng.negative_binomial(DISPERSION, DISPERSION / (DISPERSION + means))
    return "\n".join(
        [
            "# SIMULATED data. These counts were drawn from a model by simulate.py",
            "year,food,inhalant,simulated",
            *(f"{year},{f},{i},true" for year, (f, i) in zip(YEARS, drawn, strict=True)),
        ]
    )


if __name__ == "__main__":
    print(counts())
