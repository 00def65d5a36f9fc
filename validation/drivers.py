"""Real daily counts with a measured driver, against statsmodels' Poisson regression."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import statsmodels.api as sm
import tomli_w

import fitting
from validation.outcome import Outcome

# The file, its counts and its driver.
SERIES = {
    "Sydney": ("driver_sydney_asthma_daily.csv", "asthma_visits", "no2_max"),
    "Chicago": ("driver_chicago_daily.csv", "resp_deaths", "temp_c"),
}
MAX_GAP, MAX_ERROR_GAP = 0.01, 0.01  # in standard errors; and as a share of one
MODEL = {
    "time_unit": "day",
    "parameters": {"intercept": 0, "effect": 0},
    "inputs": {"driver": 0},
    "states": {"count": 0},
    "terms": {"rate": "exp(intercept + effect * driver)"},
    "equations": {"count": "rate"},
}


def check(folder: Path, scratch: Path) -> Iterator[Outcome]:
    for city, (name, counts, driver) in SERIES.items():
        if not (folder / name).is_file():
            yield Outcome(city, False, f"{folder / name} is missing; see docs/validation.md")
            continue
        study = {
            "model": "driver.toml",
            "observe": {counts: {"expression": "rate", "over": "total", "noise": "poisson"}},
            "inputs": {"driver": {"column": driver, "between": "constant"}},
            "estimate": {"intercept": {"guess": 1}, "effect": {"guess": 0.01}},
        }
        (scratch / "driver.toml").write_text(tomli_w.dumps(MODEL))
        (scratch / "driven.toml").write_text(tomli_w.dumps(study))
        run = fitting.fit(scratch / "driven.toml", folder / name, method="lsq")
        ours = run.summary["least_squares"]["estimates"]["effect"]

        data = pd.read_csv(folder / name)
        design = sm.add_constant(data[driver])
        known = sm.GLM(data[counts], design, sm.families.Poisson()).fit()
        value, error = known.params[driver], known.bse[driver]
        gap, error_gap = abs(ours["value"] - value) / error, abs(ours["se"] / error - 1)
        yield Outcome(
            f"{city}, {counts} on {driver}",
            gap <= MAX_GAP and error_gap <= MAX_ERROR_GAP,
            f"{ours['value']:.6g} ± {ours['se']:.4g}, against {value:.6g} ± {error:.4g}",
        )
