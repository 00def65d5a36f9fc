"""Scale a study's priors to the level of its series."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from fitting.design.definition import Design
from fitting.errors import InputError
from fitting.files.toml_files import Faults
from fitting.model.algebra import evaluate
from fitting.study.definition import LEVEL, FreeParameter, Study
from fitting.study.estimates import read_estimate


def middles(table: pd.DataFrame) -> np.ndarray:
    """Each value; for a hidden one, the middle of what it may be."""
    values = table["value"].to_numpy(float)
    least = table["at_least"].fillna(np.minimum(table["value"], 0)).to_numpy(float)
    return np.where(table["censored"], (least + values) / 2, values)


def levels_of(*designs: Design) -> dict[str, float]:
    """The mean of each series in them all; of totals, for each of the model's units of time."""
    totals: dict[str, float] = defaultdict(float)
    exposures: dict[str, float] = defaultdict(float)
    for design in designs:
        for series in design.series:
            if len(rows := design.table[design.table["series"] == series.name]):
                units = design.calendar.scale if series.over == "total" else 1
                totals[series.key.name] += middles(rows).sum()
                own = design.exposures(series, rows, modelled=True)
                exposures[series.key.name] += own.sum() * units
    written = designs[0].study.series
    levels = {  # nothing but zeros must still give a prior a scale
        s.name: float(max(totals[s.name], 0.5 if s.noise.is_count else -math.inf))
        / float(exposures[s.name])
        for s in written
        if s.name in totals
    }
    others = float(np.mean(list(levels.values())))
    return {series.name: levels.get(series.name, others) for series in written}


def with_levels(design: Design) -> Design:
    """The design with each prior that is written in levels worked out for its observations.

    A pooled parameter has one prior for all sites, so it takes the levels of all together.
    """
    if not any(estimate.scaled for estimate in design.estimates):
        return design
    own = levels_of(design)
    common = design.site.levels if design.site and design.site.levels else own
    faults: list[str] = []
    estimates = []
    for estimate in design.estimates:
        levels = common if estimate.pooled else own
        try:
            estimates.append(_scaled(estimate, levels, design.study))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    return replace(design, estimates=tuple(estimates))


def _scaled(estimate: FreeParameter, levels: Mapping[str, float], study: Study) -> FreeParameter:
    if not estimate.scaled:
        return estimate
    name, named = estimate.key.name, {key + LEVEL: level for key, level in levels.items()}
    shown = ", ".join(f"{key} = {level:.4g}" for key, level in named.items())
    faults = Faults(f"{study.origin} (where {shown})")
    values = {key: float(evaluate(tree, named)) for key, tree in estimate.scaled.items()}
    if not all(map(math.isfinite, values.values())):
        faults.add(f"estimate.{estimate.name}", "has an argument that is not a number")
        faults.raise_any()
    found = read_estimate(name, study.document["estimate"][name] | values, study.model, faults)
    faults.raise_any()
    assert found
    return replace(found, key=estimate.key, scaled=estimate.scaled, pool=estimate.pool)
