"""Fit each published model to data simulated from it, with every rate unknown."""

from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from scipy.integrate import solve_ivp

import fitting
from fitting.model.algebra import evaluate
from fitting.units import DAYS_IN
from validation.outcome import Outcome

YEARS = np.arange(1, 21)
NOISE = 0.05  # lognormal, on every state
PRIOR_SIGMA = 0.5  # and each prior's median is this far from the truth, by one random draw
MAX_ERRORS = 4  # posterior standard deviations; some 60 parameters are checked in all


def check(name: str, scratch: Path) -> Outcome:
    model, rng = fitting.load_model(name), np.random.default_rng(1)
    truth = {k: v for k, v in model.parameters.items() if k not in model.initial_names}

    def rates(_: float, state: np.ndarray) -> list[float]:
        values = truth | dict(zip(model.states, state, strict=True))
        return [evaluate(rate, values) for rate in model.equations.values()]

    times = YEARS * DAYS_IN["year"] / DAYS_IN[model.time_unit]
    initial = [model.parameters[each] for each in model.initial_names]
    path = solve_ivp(rates, (0, times[-1]), initial, "LSODA", times, rtol=1e-8, atol=1e-12).y
    noisy = path * np.exp(NOISE * rng.standard_normal(path.shape))
    data = pd.DataFrame({"time": YEARS, **dict(zip(model.states, noisy, strict=True))})
    medians = {k: v * np.exp(PRIOR_SIGMA * rng.standard_normal()) for k, v in truth.items()}
    study = {
        "model": name,
        "start": 0,
        "data": {"time_unit": "year"},
        "observe": {
            x: {"expression": x, "noise": "lognormal", "sigma": NOISE} for x in model.states
        },
        "estimate": {
            k: {"prior": "lognormal", "median": v, "sigma": PRIOR_SIGMA} for k, v in medians.items()
        },
    }
    (scratch / "study.toml").write_text(tomli_w.dumps(study), encoding="utf-8")
    run = fitting.fit(scratch / "study.toml", data.assign(simulated=True))

    fixed = [k for k in truth if run.summary["posterior"][k]["identified"] == "data"]
    logs = {k: np.log(run.posterior["posterior"][k].values / truth[k]) for k in fixed}
    worst = max((abs(x.mean()) / x.std() for x in logs.values()), default=np.inf)
    return Outcome(
        f"{name}, simulated data",
        run.status == "converged" and worst <= MAX_ERRORS,
        f"{run.status}; the data fix {len(fixed)} of {len(truth)} parameters, the worst "
        f"{worst:.1f} sd from the truth (limit {MAX_ERRORS})",
    )
