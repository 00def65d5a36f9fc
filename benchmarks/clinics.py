"""Time, peak memory and disk of a grouped fit, as its simulated clinics grow tenfold."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import processes

YEARS = np.arange(2010, 2020)
LEAVING = 0.1

MODEL = f"""
title = "Patients on a clinic's books"
time_unit = "year"
[parameters]
new_patients = 20
leaving = {LEAVING}
[states]
patients = 80
[equations]
patients = "new_patients - leaving * patients"
"""

STUDY = """
title = "Simulated clinics"
model = "model.toml"
[data]
file = "simulated-counts.csv"
simulated = true
group = "clinic"
[observe.patients]
expression = "patients"
over = "total"
noise = "poisson"
unit = "people"
[estimate]
new_patients = { prior = "lognormal", median = 20, sigma = 1 }
leaving = { prior = "lognormal", median = 0.1, sigma = 0.3 }
patients_0 = { prior = "lognormal", median = 80, sigma = 1 }
"""


def write_study(folder: Path, clinics: int) -> Path:
    """Counts drawn around the model's closed form. More clinics begin with the same ones."""
    rng, tables = np.random.default_rng(1), []
    for i in range(clinics):
        level, first = rng.lognormal(np.log([200, 80]), 0.5)
        fading = np.exp(-LEAVING * (YEARS - YEARS[0])) * -np.expm1(-LEAVING) / LEAVING
        counts = rng.poisson(level + (first - level) * fading)
        tables.append(
            pd.DataFrame({"clinic": f"Clinic {i + 1}", "year": YEARS, "patients": counts})
        )
    folder.mkdir()
    pd.concat(tables).assign(simulated=True).to_csv(folder / "simulated-counts.csv", index=False)
    (folder / "model.toml").write_text(MODEL)
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


def fit(folder: Path, clinics: int) -> dict:
    """Run the command. Memory is that of it and all its workers together."""
    study = write_study(folder, clinics)
    seconds, peak_mb = processes.run("fitting", "fit", study, "--out", folder / "out")
    statuses = pd.read_csv(folder / "out" / "groups.csv")["status"]
    if not statuses.isin(["converged", "not converged"]).all():
        raise RuntimeError("some clinics were not fitted")
    written = [each for each in (folder / "out").rglob("*") if each.is_file()]
    return {
        "clinics": clinics,
        "converged": int((statuses == "converged").sum()),
        "seconds": seconds,
        "seconds_each": seconds / clinics,
        "peak_mb": peak_mb,
        "disk_mb_each": sum(each.stat().st_size for each in written) / 1e6 / clinics,
    }


def measure(counts: tuple[int, ...] = (10, 100)) -> list[dict]:
    """A record for each count, start-up and reports included. The ratios are to the first."""
    with tempfile.TemporaryDirectory() as folder:
        fit(Path(folder, "compile"), 1)
        results = [fit(Path(folder, str(count)), count) for count in counts]
    for result in results:
        result["time_ratio"] = result["seconds_each"] / results[0]["seconds_each"]
        result["memory_ratio"] = result["peak_mb"] / results[0]["peak_mb"]
    return results
