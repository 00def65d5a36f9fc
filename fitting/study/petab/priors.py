"""A row of PEtab's parameter table, as an entry under `[estimate]`."""

import math
from typing import Any

import pandas as pd

from fitting.errors import InputError

LOG_OF_BASE = {"log": 1.0, "log10": math.log(10)}
PLAIN = {"normal": ("mean", "sigma"), "laplace": ("location", "scale")}


def estimate_for(row: pd.Series) -> dict[str, Any]:
    low, high = float(row["lowerBound"]), float(row["upperBound"])
    base = LOG_OF_BASE.get(row["parameterScale"])
    kind, given = (row.get(f"objectivePrior{key}") for key in ("Type", "Parameters"))
    kind = kind.lower() if isinstance(kind, str) and kind else "parameterscaleuniform"
    values = [float(x) for x in given.split(";")] if isinstance(given, str) and given else []
    if kind.startswith("parameterscale"):
        kind = kind.removeprefix("parameterscale")
    else:
        base, kind = 1.0 if kind.startswith("log") else None, kind.removeprefix("log")

    entry: dict[str, Any]
    if kind == "uniform":
        if values:
            first, last = (math.exp(min(base * x, 700)) if base else x for x in values)
            low, high = max(low, first), min(high, last)
        entry = {"prior": "loguniform" if base else "uniform"}
        if math.isinf(high - low) or (base and low <= 0):  # which is no distribution
            entry = {
                "guess": 1.0
                if low < 1 < high
                else low + 1
                if math.isinf(high)
                else (max(low, high - 2) + high) / 2
            }
    elif len(values) != 2:
        raise InputError("its prior needs two `objectivePriorParameters`")
    elif base:
        median = math.exp(min(base * values[0], 700))
        entry = {"prior": f"log{kind}", "median": median, PLAIN[kind][1]: base * values[1]}
    else:
        entry = {"prior": kind, **dict(zip(PLAIN[kind], values, strict=True))}
    numbers = {"min": low, "max": high, "nominal": float(row.get("nominalValue", math.nan))}
    return entry | {key: value for key, value in numbers.items() if math.isfinite(value)}
