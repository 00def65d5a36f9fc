from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fitting.results.grouped import AHEAD, PERIOD, Member
from fitting.results.totals import Totals
from fitting.summary.run import SeriesSummary

COUNTS = SeriesSummary.of(over="total", noise="poisson", unit="")
# Sorted, so that pairing them unshuffled would make the groups perfectly correlated.
NORMAL = stats.norm(100, 10).ppf((np.arange(2048) + 0.5) / 2048)


def site(seed, years, draws=NORMAL):
    periods = pd.MultiIndex.from_tuples(
        [("cases", "expected", y, y + 1) for y in years], names=PERIOD
    )
    summary = SimpleNamespace(
        posterior=True,
        pooling=None,
        study=SimpleNamespace(series={"cases": COUNTS}),
        provenance=SimpleNamespace(seed=seed),
    )
    ahead = [(plan, "cases", y, y + 1) for plan in ("a plan", "baseline") for y in years]
    shuffled = np.random.default_rng(seed).permutation(draws)
    forecast = [shuffled - (plan != "baseline") for plan, *_ in ahead]
    return Member(
        summary,
        pd.DataFrame(),
        pd.DataFrame(),
        pd.DataFrame(np.tile(draws, (len(years), 1)), periods),
        pd.DataFrame(np.array(forecast), pd.MultiIndex.from_tuples(ahead, names=AHEAD)),
    )


@pytest.fixture
def totals():
    return Totals()


def test_the_band_of_a_sum_is_that_of_independent_parts(totals):
    for seed in range(25):
        totals.add(str(seed), site(seed, [2020], NORMAL[:: 1 + seed % 2]))
    found = totals.table().loc[0, ["q2.5", "q50", "q97.5"]].to_numpy(float)
    assert found == pytest.approx(stats.norm(2500, 50).ppf([0.025, 0.5, 0.975]), abs=10)


def test_only_shared_periods_are_summed(totals):
    totals.add("A", site(1, [2010, 2011, 2012]))
    totals.add("B", site(2, [2011, 2012, 2013]))
    assert list(totals.table()["start"]) == [2011, 2012]
    totals.add("C", site(3, [2011.5]))
    totals.add("D", site(4, [2011]))
    assert totals.table().empty


def test_unsolved_draws_do_not_spoil_the_sum(totals):
    for seed in range(40):
        totals.add(str(seed), site(seed, [2020], np.resize([1, np.nan], 2048)))
    totals.add("Hopeless", site(99, [2020], NORMAL * np.nan))
    assert totals.table().loc[0, "q50"] == 40 and "Hopeless" not in totals.parts


def test_forecasts_rise_and_fall_together_under_each_scenario(totals):
    for seed in range(25):
        totals.add(str(seed), site(seed, [2020], NORMAL[:: 1 + seed % 2]))
    found = totals.forecast()
    assert list(found["scenario"]) == ["baseline", "a plan"]
    exact = stats.norm([[2500], [2475]], 250).ppf([0.025, 0.5, 0.975])
    assert found[["q2.5", "q50", "q97.5"]].to_numpy() == pytest.approx(exact, abs=3)
