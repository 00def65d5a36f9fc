"""statsforecast's forecasts of the logs of some series: JSON in, and the seven quantiles out."""

import json
import sys

import numpy as np
from statsforecast.models import AutoARIMA, AutoETS, AutoTheta

KEYS = ("lo-95", "lo-80", "lo-50", "mean", "hi-50", "hi-80", "hi-95")


def bands(method: type, logs: list[float], ahead: int) -> list[list[float]]:
    found = method().forecast(np.array(logs), ahead, level=[50, 80, 95])
    return np.column_stack([found[key] for key in KEYS]).tolist()


if __name__ == "__main__":
    asked, methods = json.load(sys.stdin), (AutoARIMA, AutoETS, AutoTheta)
    answer = [{m.__name__: bands(m, x, asked["ahead"]) for m in methods} for x in asked["logs"]]
    json.dump(answer, sys.stdout)
