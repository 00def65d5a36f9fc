"""What can be learned from a model with no data."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from fitting.model.file import ModelLike, load_model
from fitting.simulation import time_course


def simulate(
    model: ModelLike,
    until: float,
    step: float | None = None,
    set: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """The model's time course: the column `time`, then one for each state.

    Args:
        model: As for `load_model`, or what that returns.
        until: The last time, in the model's unit.
        step: The time between rows.
        set: Other values for some parameters.
    """
    changed = load_model(model).with_values(dict(set or {}))
    return time_course.simulate(changed, time_course.output_times(until, step))


def analyse(model: ModelLike, set: Mapping[str, float] | None = None) -> dict[str, Any]:
    """The model's equilibria, R0 and elasticities, as `allerfit analyse --json` prints them.

    Args:
        model: As for `load_model`, or what that returns.
        set: Other values for some parameters.
    """
    from fitting.analysis import summary  # slow to import, and `simulate` should be quick
    from fitting.report.analysis.analysis_json import as_json

    return json.loads(as_json(summary.analyse(load_model(model).with_values(dict(set or {})))))
