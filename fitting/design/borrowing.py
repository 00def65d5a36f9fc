"""A site with too few counts to show its season takes the other sites' as its prior."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from fitting.design.definition import Design, SeasonPrior
from fitting.design.levels import middles
from fitting.design.season import MAX_HARMONICS, amplitudes, harmonics_shown, waves
from fitting.study.definition import Series

ENOUGH_YEARS = 2  # a shorter record cannot tell a season from a trend
RIDGE = 0.1  # the scatter in the logs that keeps a wave which the periods hardly show near zero
UNLIKE = 0.5  # how far sites' seasons differ until that is measured, as a share of the usual prior


def borrowed_seasons(designs: Mapping[str, Design]) -> dict[str, dict[str, SeasonPrior]]:
    """For each site that borrows, the prior of the season of each series that it borrows for."""
    lenders, borrowers = defaultdict(list), []
    for name, design in designs.items():
        for series in design.series if design.calendar.dated else ():
            rows = design.table[design.table["series"] == series.name]
            years = rows[["start", "end"]].to_numpy(float)
            if not (series.noise.adds_up and harmonics_shown(years)):
                continue
            if np.ptp(years) < ENOUGH_YEARS - 1e-6:
                borrowers.append((name, series.name))
            else:
                lenders[series.name].append(_season_of(design, series))
    priors = {series: _prior(np.array(seasons)) for series, seasons in lenders.items()}
    found: dict[str, dict[str, SeasonPrior]] = defaultdict(dict)
    for name, wanted in borrowers:
        if wanted in priors:
            found[name][wanted] = priors[wanted]
    return dict(found)


def _season_of(design: Design, series: Series) -> np.ndarray:
    """The size of each wave, in a regression of the logs on a line, the steps and the waves."""
    rows = design.table[design.table["series"] == series.name]
    values, times = middles(rows), rows[["start", "end"]].to_numpy(float).mean(axis=1)
    logs = np.log((values + 0.5) / design.exposures(series, rows))
    steps = [times > step.at for step in design.steps_of(series)]
    trend = np.column_stack([np.ones(len(times)), times - times.mean(), *steps])
    terms = np.hstack([waves(times, MAX_HARMONICS), trend])
    ridge = np.eye(2 * MAX_HARMONICS, terms.shape[1]) * (RIDGE / amplitudes(MAX_HARMONICS))[:, None]
    reported = (values > 0) | (np.median(values) < 10)  # among large counts, a zero is a blank
    targets = np.append(logs[reported], np.zeros(len(ridge)))
    return np.linalg.lstsq(np.vstack([terms[reported], ridge]), targets)[0][: len(ridge)]


def _prior(seasons: np.ndarray) -> SeasonPrior:
    """What to expect of one more site. It is rounded, so that it seldom changes on a refit."""
    count, mean = len(seasons), seasons.mean(axis=0)
    squares = np.sum((seasons - mean) ** 2, axis=0) + (UNLIKE * amplitudes(MAX_HARMONICS)) ** 2
    spread = np.sqrt(squares / count * (1 + 1 / count))
    return np.column_stack([mean, np.maximum(spread, 0.01)]).round(2).tolist()
