from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fitting.forecast import sharing
from fitting.forecast.totals import AHEAD
from fitting.results.grouped import PERIOD, Member
from fitting.results.totals import Pairing, Totals
from fitting.summary.groups import Sharing
from fitting.summary.run import SeriesSummary

SHARES = (np.arange(2048) + 0.5) / 2048
# Sorted, so that pairing them unshuffled would make the groups perfectly correlated.
NORMAL = stats.norm(1000, 40).ppf(SHARES)
SERIES = {"cases": SeriesSummary.of(over="total", noise="poisson", unit="")}
INTERVAL = ["q2.5", "q50", "q97.5"]


def site(seed, years, draws=NORMAL, closed=None):
    periods = [("cases", "expected", y, y + 1) for y in years]
    study = SimpleNamespace(series=SERIES, time_unit="year", data_end=years[0], closed=closed)
    summary = SimpleNamespace(
        posterior=True, pooling=None, study=study, provenance=SimpleNamespace(seed=seed)
    )
    ahead = [(plan, "cases", y, y + 1) for plan in ("a plan", "baseline") for y in years]
    forecast = [draws * (1 if plan == "baseline" else 0.9) for plan, *_ in ahead]
    return Member(
        summary,
        pd.DataFrame(),
        pd.DataFrame(),
        pd.DataFrame(
            np.tile(draws, (len(years), 1)), pd.MultiIndex.from_tuples(periods, names=PERIOD)
        ),
        pd.DataFrame(np.array(forecast), pd.MultiIndex.from_tuples(ahead, names=AHEAD)),
    )


def summed(*sites, correlation=0.0):
    totals = Totals()
    pairing = Pairing({"cases": Sharing.of(leads=[1], correlations=[correlation], weights=[1e6])})
    for number, member in enumerate(sites):
        if part := pairing.part(member):
            totals.add(str(number), part)
    return totals


def test_the_band_of_the_models_sum_is_that_of_independent_parts():
    totals = summed(*(site(seed, [2020], NORMAL[:: 1 + seed % 2]) for seed in range(25)))
    found = totals.table().loc[0, INTERVAL].to_numpy(float)
    assert found == pytest.approx(stats.norm(25_000, 200).ppf([0.025, 0.5, 0.975]), abs=40)


def test_only_shared_periods_are_summed():
    first = site(1, [2010, 2011, 2012]), site(2, [2011, 2012, 2013])
    assert list(summed(*first).table()["start"]) == [2011, 2012]
    assert summed(*first, site(3, [2011.5]), site(4, [2011])).table().empty


def test_unsolved_draws_do_not_spoil_the_sum():
    patchy = (site(seed, [2020], np.resize([1, np.nan], 2048)) for seed in range(40))
    totals = summed(*patchy, site(99, [2020], NORMAL * np.nan))
    assert totals.table().loc[0, "q50"] == 40 and len(totals.parts) == 40


@pytest.mark.parametrize("correlation", [0, 0.3, 1])
def test_the_forecast_of_a_sum_has_the_spread_that_its_correlation_gives(correlation):
    # The first site ends early, so that a later period's common factor must come from another.
    sites = [site(0, [2019], NORMAL * 0, closed=2019)] + [site(k, [2020]) for k in range(1, 26)]
    found = summed(*sites, correlation=correlation).forecast()
    assert list(found["scenario"]) == ["baseline", "a plan"]
    spread = 40 * np.sqrt(25 + 25 * 24 * correlation)
    # In one draw in five the sites move as one.
    grid = np.linspace(20_000, 30_000, 10_001)
    below = 0.8 * stats.norm(25_000, spread).cdf(grid) + 0.2 * stats.norm(25_000, 1000).cdf(grid)
    exact = np.interp([0.025, 0.5, 0.975], below, grid)
    assert found[INTERVAL].to_numpy() == pytest.approx(np.outer([1, 0.9], exact), abs=200)


def test_a_sum_does_not_drift_up_with_the_doubt_about_its_sites(monkeypatch):
    """Each is as likely to halve as to double, so its mean is 1.27 times its median."""
    monkeypatch.setattr(sharing, "AS_ONE", 0)  # so that the sum's median is its centre
    doubtful = stats.lognorm(np.log(2), scale=1000).ppf(SHARES)
    found = summed(*(site(seed, [2020], doubtful) for seed in range(40))).forecast()
    assert found.loc[0, "q50"] == pytest.approx(40_000, rel=0.02)


@pytest.mark.parametrize("rate", [0.3, 3, 30])
def test_small_counts_add_up_to_the_sum_of_their_means(rate, monkeypatch):
    monkeypatch.setattr(sharing, "AS_ONE", 0)
    counts = stats.poisson(rate).ppf(SHARES)
    found = summed(*(site(seed, [2020], counts) for seed in range(40))).forecast()
    exact = stats.poisson(40 * rate)
    assert found.loc[0, INTERVAL].to_numpy(float) == pytest.approx(
        exact.ppf([0.025, 0.5, 0.975]), abs=0.35 * exact.std()
    )
