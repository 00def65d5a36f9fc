"""Whether a saved table still has all the rows that its run's summary speaks of."""

from itertools import product

import numpy as np
import pandas as pd

from fitting.design.definition import with_keys
from fitting.study.scenarios import BASELINE
from fitting.summary.run import Summary


def is_whole(name: str, table: pd.DataFrame, summary: Summary) -> bool:
    """It needs no checksum, so it serves the runs of every release."""
    if name == "parameters":
        return {*summary.least_squares.estimates, *summary.posterior} <= {*table["name"]}
    if name == "observations":
        return len(table) == summary.goodness_of_fit.overall.observations
    scenarios = [scenario.name for scenario in summary.scenarios]
    if name == "effects":
        wanted = set(product(scenarios, summary.study.series, [""]))
    elif name == "forecast":
        wanted = set(product([BASELINE, *scenarios], summary.forecast or (), [""]))
    elif name == "rates":
        counted = summary.study.people.series.keys() if summary.study.people else set()
        wanted = set(product([BASELINE, *scenarios], counted & {*(summary.forecast or ())}, [""]))
    else:
        noisy = summary.study.series if summary.posterior else ()
        wanted = set(product([BASELINE, *scenarios], summary.projection.series, ["expected"]))
        wanted |= set(product([BASELINE, *scenarios], noisy, ["observed"]))
    horizon = max(course.end.end for course in summary.projection.series.values())
    last = with_keys(table[np.isclose(table["end"], horizon, rtol=1e-13, atol=0)])
    reached = last.reindex(columns=["scenario", "series", "kind"], fill_value="")
    return wanted <= set(reached.itertuples(index=False, name=None))
