"""Scale a study's priors to the level of its series."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from fitting.files.toml_files import Faults
from fitting.model.algebra import evaluate
from fitting.study.definition import LEVEL, Series, Study, unkeyed
from fitting.study.estimates import read_estimate
from fitting.units import DAYS_IN


def middles(table: pd.DataFrame) -> np.ndarray:
    """Each value; for a hidden one, the middle of what it may be."""
    values = table["value"].to_numpy(float)
    least = table["at_least"].fillna(np.minimum(table["value"], 0)).to_numpy(float)
    return np.where(table["censored"], (least + values) / 2, values)


def exposures(series: Series, table: pd.DataFrame) -> np.ndarray:
    """What each value is in proportion to: the size of a sample, the length of a period, or 1."""
    if series.noise.out_of_n:
        return table["n"].to_numpy(float)
    if series.over == "total":
        return (table["end"] - table["start"]).to_numpy(float)
    return np.ones(len(table))


def levels_of(study: Study, table: pd.DataFrame) -> dict[str, float]:
    """The mean of each series in `table`; of totals, for each of the model's units of time."""
    model_units = DAYS_IN[study.time_unit] / DAYS_IN[study.model.time_unit]
    levels = {}
    for label, series in {each.label: each for each in study.series}.items():
        names = [each.name for each in study.series if each.label == label]
        if len(rows := table[table["series"].isin(names)]):
            total = middles(rows).sum()
            if series.noise.is_count:  # nothing but zeros must still give a prior a scale
                total = max(total, 0.5)
            units = model_units if series.over == "total" else 1
            levels[label] = float(total / exposures(series, rows).sum() / units)
    others = float(np.mean(list(levels.values())))
    return {name: levels.get(name, others) for name in study.document["observe"]}


def with_levels(study: Study, table: pd.DataFrame) -> Study:
    """The study with each prior that is written in levels worked out for these observations."""
    if not any(estimate.scaled for estimate in study.estimates):
        return study
    levels = {name + LEVEL: level for name, level in levels_of(study, table).items()}
    shown = ", ".join(f"{name} = {level:.4g}" for name, level in levels.items())
    faults, estimates = Faults(f"{study.origin} (where {shown})"), []
    for estimate in study.estimates:
        if estimate.scaled:
            values = {key: float(evaluate(tree, levels)) for key, tree in estimate.scaled.items()}
            if not all(map(math.isfinite, values.values())):
                faults.add(f"estimate.{estimate.name}", "has an argument that is not a number")
                continue
            raw = study.document["estimate"][unkeyed(estimate.name)] | values
            found = read_estimate(unkeyed(estimate.name), raw, study.model, faults)
            estimate = replace(found or estimate, name=estimate.name, scaled=estimate.scaled)
        estimates.append(estimate)
    faults.raise_any()
    return replace(study, estimates=tuple(estimates))
