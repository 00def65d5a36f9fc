"""pyPESTO with AMICI and fides, as its manual sets them up. It runs in an environment of its own.

Arguments: the PEtab file, the optimum, the hits and the CPU seconds at which to stop, and a file
for the result.
"""

import json
import logging
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import petab.v1 as petab
import pypesto.optimize
import pypesto.petab


def main(path: str, optimum: str, enough: str, seconds: str, result: str) -> None:
    logging.disable(logging.CRITICAL)
    np.random.seed(1)
    began = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        problem = pypesto.petab.PetabImporter(
            petab.Problem.from_yaml(path), output_folder=f"{folder}/model", model_name="model"
        ).create_problem(verbose=False)
        compiled, began, ends, hits = time.perf_counter() - began, time.process_time(), [], 0
        while hits < int(enough) and time.process_time() - began < float(seconds):
            found = pypesto.optimize.minimize(
                problem,
                pypesto.optimize.FidesOptimizer(verbose=logging.CRITICAL),
                n_starts=1,
                progress_bar=False,
            )
            ends.append(found.optimize_result.list[0].fval)
            hits += bool(ends[-1] < float(optimum))
    record = {"starts": len(ends), "hits": hits, "cpu": time.process_time() - began}
    Path(result).write_text(json.dumps(record | {"compile": compiled}))


if __name__ == "__main__":
    main(*sys.argv[1:])
