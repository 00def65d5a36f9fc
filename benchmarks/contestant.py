"""One sampler on one problem, for each seed. It runs as a process of its own, to be weighed."""

import pickle
import sys
import time
import warnings
from pathlib import Path

import numpy as np

SEEDS = (1, 2, 3)
PINTS_METHODS = ("HaarioBardenetACMC", "DifferentialEvolutionMCMC", "DreamMCMC")


def allerfit(study: str, data: str | None) -> tuple[float, list]:
    """The clock covers least squares too, since the sampler needs its optima."""
    import fitting

    runs = [fitting.fit(study, data, seed=seed) for seed in SEEDS]
    return runs[0].summary["seconds"]["compile"], [
        (
            run.summary["seconds"]["least_squares"] + run.summary["seconds"]["sampling"],
            np.stack(
                [run.posterior["posterior"][n] for n in run.summary["least_squares"]["estimates"]],
                -1,
            ),
        )
        for run in runs
    ]


def peer(name: str, target, mode: np.ndarray) -> tuple[float, list]:
    from benchmarks.peers import samplers

    warnings.simplefilter("ignore")
    compiling, results = [], []
    for seed in SEEDS:
        began = time.perf_counter()
        model = samplers.build_stan(target, seed) if name == "stan" else None
        compiling.append(time.perf_counter() - began)
        began = time.perf_counter()
        if name == "stan":
            draws = samplers.stan_nuts(model, mode, seed)
        elif name == "emcee":
            draws = samplers.emcee_odeint(target, mode, seed)
        else:
            draws = samplers.pints_sampler(target, mode, seed, name)
        results.append((time.perf_counter() - began, draws))
    return compiling[0], results


if __name__ == "__main__":
    path = Path(sys.argv[1])
    name, *arguments = pickle.loads(path.read_bytes())
    result = allerfit(*arguments) if name == "allerfit" else peer(name, *arguments)
    path.write_bytes(pickle.dumps(result))
