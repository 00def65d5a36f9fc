"""Other forecasters' bands for the logs of some series: JSON in, and seven quantiles out.

It runs in an interpreter of its own, since statsforecast needs older libraries than allerfit does.
"""

import json
import sys

import numpy as np
import torch
from chronos import Chronos2Pipeline
from statsforecast.models import AutoETS

KEYS = ("lo-95", "lo-80", "lo-50", "mean", "hi-50", "hi-80", "hi-95")
LEVELS = [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975]


def auto_ets(logs: list[float], ahead: int, per_year: int) -> list[list[float]]:
    found = AutoETS(season_length=per_year).forecast(np.array(logs), ahead, level=[50, 80, 95])
    return np.column_stack([found[key] for key in KEYS]).tolist()


def chronos(pipeline: Chronos2Pipeline, logs: list[float], ahead: int) -> list[list[float]]:
    """Of this series alone."""
    quantiles, _ = pipeline.predict_quantiles(
        [torch.tensor(logs)], prediction_length=ahead, quantile_levels=LEVELS
    )
    return quantiles[0][0].tolist()


if __name__ == "__main__":
    model = Chronos2Pipeline.from_pretrained("amazon/chronos-2")
    answer = [
        {"AutoETS": auto_ets(**each), "Chronos-2": chronos(model, each["logs"], each["ahead"])}
        for each in json.load(sys.stdin)
    ]
    json.dump(answer, sys.stdout)
