"""The forecast of a sum over sites, from each site's draws and what they are measured to share."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fitting.forecast.sharing import correlations, following, normal_scores
from fitting.study.scenarios import BASELINE
from fitting.summary.groups import Sharing

AHEAD = ["scenario", "series", "start", "end"]
DRAWS = 2048
# A count well below this has its mean for a centre, and one well above, its geometric mean.
SMALL = 5


class Coupling:
    """Puts the draws of one site after another into an order in which they may be added."""

    def __init__(self, sharing: Mapping[str, Sharing]) -> None:
        self._sharing = sharing
        self._common: dict[str, pd.DataFrame] = {}  # scores of each series, by period

    def ordered(
        self, forecast: pd.DataFrame, years: float, data_end: float, rng: np.random.Generator
    ) -> pd.DataFrame:
        """`forecast` has a row for each of `AHEAD`, whose times are in a unit of so many `years`.

        Every scenario gets the baseline's order, so that their differences stay paired.
        """
        solved = forecast.dropna(axis=1)
        own, other = (np.resize(rng.permutation(solved.shape[1]), DRAWS) for _ in range(2))
        parts = []
        for series, every in solved.groupby("series", sort=False):
            baseline = every.loc[BASELINE].droplevel("series").astype(float)
            paths, periods = baseline.to_numpy(), baseline.index
            if not periods.isin((known := self._common.get(series, baseline[:0])).index).all():
                # The common factor lasts from one period to the next as a site's own path does.
                scores = pd.DataFrame(normal_scores(paths[:, other], rng), periods)
                new = scores[~periods.isin(known.index)]
                self._common[series] = pd.concat([known, new]) if len(known) else new
            common = self._common[series].loc[periods].to_numpy()
            leads = (periods.get_level_values("end").to_numpy() - data_end) * years
            shared = correlations(self._sharing.get(series, Sharing()), leads, DRAWS)
            order = own[following(paths[:, own], common, shared, rng)]
            places = periods.get_indexer(every.index.droplevel(["scenario", "series"]))
            draws = np.take_along_axis(every.to_numpy(float), order[places], axis=1)
            parts.append(pd.DataFrame(draws, every.index))
        return pd.concat(parts)


def centres(draws: pd.DataFrame) -> pd.Series:
    """A typical value of each row. For Poisson counts it is their mean, to second order."""
    typical = np.exp(np.log(draws + SMALL).mean(axis=1)) - SMALL
    return (typical * (1 + 0.5 / (typical + SMALL))).clip(lower=0)


def centred(sums: pd.DataFrame, summed_centres: pd.Series) -> pd.DataFrame:
    """The sums, scaled so that their centre is the sum of the sites' centres.

    A site is as likely to halve as to double, so a sum of many would drift upwards by that alone,
    and real totals do not. Each scenario takes the baseline's factor.
    """
    own = centres(sums.loc[BASELINE])
    factors = (summed_centres.loc[BASELINE] / own).where(own > 1e-9, 1.0)
    return sums.mul(factors.reindex(sums.index.droplevel("scenario")).to_numpy(), axis=0)
