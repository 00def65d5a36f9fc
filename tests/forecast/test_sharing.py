"""What sites, and the series of one study, have in common. All counts are simulated."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fitting
from fitting.design.groups import read_groups
from fitting.forecast.sharing import Past, following, measure_sharing, normal_scores
from fitting.study.file import load_study
from tests.groups.sites import QUICK, STUDY, counts, study_of
from tests.studies import GROWTH_STUDY, write_study

CLOSES = Path(__file__).parents[1] / "design" / "cases" / "clinic-closes"


def walks(correlation, sites, periods, rng, per_year=1):
    """Counts whose logs take correlated steps, with a strong common season if they are monthly."""
    common, own = rng.standard_normal(periods), rng.standard_normal((sites, periods))
    steps = 0.05 * (np.sqrt(correlation) * common + np.sqrt(1 - correlation) * own)
    edges = 2000 + np.arange(periods + 1) / per_year
    values = 1e5 * np.exp(np.cumsum(steps, axis=1) + np.cos(2 * np.pi * edges[1:]))
    return [Past(np.column_stack([edges[:-1], edges[1:]]), x, np.diff(edges)) for x in values]


@pytest.mark.parametrize("per_year", [1, 12])
@pytest.mark.parametrize("correlation", [0, 0.4, 0.9])
def test_the_correlation_is_recovered_and_a_common_season_is_not_taken_for_it(
    correlation, per_year
):
    pasts = walks(correlation, 12, 300 * per_year, np.random.default_rng(1), per_year)
    found = measure_sharing(pasts, 1 / per_year)
    assert found.leads[0] == pytest.approx(1) and found.weights[0] == pytest.approx(299, abs=1)
    assert found.correlations[0] == pytest.approx(correlation, abs=0.07)


def test_gaps_late_starts_and_a_declared_step_do_not_mislead_it():
    rng = np.random.default_rng(2)
    pasts = []
    for past in walks(0, 12, 40, rng):
        kept = (rng.random(40) > 0.1) & (np.arange(40) > rng.integers(10))
        stepped = past.counts * np.where(past.periods[:, 0] >= 2020, 3, 1)
        pasts.append(Past(past.periods[kept], stepped[kept], past.exposures[kept], [2020]))
    assert measure_sharing(pasts, 1).correlations[0] < 0.1
    assert measure_sharing([past._replace(steps=()) for past in pasts], 1).correlations[0] > 0.8


def test_one_site_or_one_year_measures_nothing():
    rng = np.random.default_rng(3)
    for pasts in (walks(0.5, 1, 10, rng), walks(0.5, 5, 1, rng)):
        assert not any(measure_sharing(pasts, 1).weights)


def test_reordering_keeps_each_periods_draws_and_a_high_path_high():
    rng = np.random.default_rng(4)
    paths, template = rng.poisson(np.exp(np.cumsum(rng.normal(0.3, 0.3, (2, 8, 4000)), axis=1)))
    common = normal_scores(template, rng)
    found = np.take_along_axis(paths, following(paths, common, np.array(0.5), rng), axis=1)
    assert (np.sort(found) == np.sort(paths)).all()
    assert np.corrcoef(normal_scores(found, rng)[-1], common[-1])[0, 1] == pytest.approx(
        0.5**0.5, abs=0.03
    )
    before, after = (stats.spearmanr(x[-2], x[-1])[0] for x in (paths, found))
    assert after == pytest.approx(before, abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(("correlation", "low", "high"), [(0, 0.1, 0.4), (0.95, 0.6, 1)])
def test_the_series_of_one_study_move_together_as_they_have(tmp_path, correlation, low, high):
    first, second = (x.counts.round() for x in walks(correlation, 2, 40, np.random.default_rng(5)))
    table = pd.DataFrame(
        {"year": 1980 + np.arange(40), "cases": first // 50, "other": second // 50}
    )
    study = GROWTH_STUDY + '[observe.other]\nexpression = "x"\nover = "total"\nnoise = "poisson"'
    run = fitting.fit(write_study(tmp_path, study, table.to_csv(index=False)), **QUICK)
    draws = run.posterior["forecast"]["observed"].values
    assert low < stats.spearmanr(draws[0], draws[20])[0] < high


def seasonal(name, first, months, rng):
    times = first + np.arange(months) / 12
    mean = 200 * np.exp(0.6 * np.cos(2 * np.pi * (times + 1 / 24 - 0.75)))
    periods = [f"{int(t + 1e-6)}-{round(t % 1 * 12) % 12 + 1:02}" for t in times]
    return pd.DataFrame({"clinic": name, "month": periods, "cases": rng.poisson(mean)})


def with_a_new_site(folder, declared):
    """The new site has been seen only in its low season, from February to May."""
    rng = np.random.default_rng(6)
    tables = [seasonal(name, 2021 + 5 / 12, 36, rng) for name in "ABC"]
    study = STUDY.replace('unit = "people"', f"season = {str(declared).lower()}")
    study = study.replace("median = 10,", "median = 240,").replace("median = 50,", "median = 2400,")
    study += "[project]\nhorizon = 1\nstep = 0.08333333333333333"
    return study_of(folder, *tables, seasonal("New", 2024 + 1 / 12, 4, rng), study=study)


def test_only_a_site_with_little_history_borrows_its_season(tmp_path):
    groups = read_groups(load_study(with_a_new_site(tmp_path, True)))
    assert list(groups.seasons) == ["New"]
    priors = {e.name: e.prior.values for e in groups.design("New").estimates}
    assert priors["cases_season_sin1"][0] == pytest.approx(-0.6, abs=0.05)
    assert priors["cases_season_cos1"][0] == pytest.approx(0, abs=0.05)
    assert "season of the other groups" in " ".join(groups.design("New").observations.notes)


@pytest.mark.slow
@pytest.mark.parametrize("declared", [True, False])
def test_a_new_site_foresees_a_peak_that_it_has_never_seen(tmp_path, fitted, declared):
    run = fitting.fit(with_a_new_site(tmp_path, declared), ess=50)
    own = fitting.load_run(run.members.folders["New"]).forecast
    october = own.iloc[4]
    assert october["q10"] < 200 * np.exp(0.58) < october["q90"]
    assert october["q50"] == pytest.approx(200 * np.exp(0.58), rel=0.25)


@pytest.mark.slow
def test_a_closed_clinic_counts_nothing_and_does_not_shorten_the_total(tmp_path, fitted):
    text = (CLOSES / "study.toml").read_text()
    [warning] = fitting.check(CLOSES / "study.toml").warnings
    assert 'closed = ["South"]' in warning
    (study := tmp_path / "study.toml").write_text(
        text.replace("[data]", '[data]\nclosed = ["South"]')
    )
    assert not fitting.check(study, CLOSES / "data.csv").warnings
    run = fitting.fit(study, CLOSES / "data.csv", **QUICK)
    north, south = (fitting.load_run(run.members.folders[name]) for name in ("North", "South"))
    assert (south.forecast["q97.5"] == 0).all()
    assert list(run.forecast["start"]) == list(north.forecast["start"])
    assert run.forecast["q50"].to_numpy() == pytest.approx(north.forecast["q50"], rel=0.05)
    model = run.totals.query("kind == 'expected'").set_index("start")["q50"]
    assert model[[2018, 2019]].to_numpy() == pytest.approx([200, 100], rel=0.15)
    assert "counts 0 for 'South'" in " ".join(run.headlines)
    assert "ends early" not in " ".join(run.headlines)


def test_closed_must_name_a_group(tmp_path):
    study = STUDY.replace("[data]", '[data]\nclosed = ["Suoth"]')
    with pytest.raises(fitting.InputError, match="data.closed.*did you mean `South`"):
        fitting.check(study_of(tmp_path, counts("South"), study=study))
    with pytest.raises(fitting.InputError, match="data.closed: names groups"):
        fitting.check(
            study_of(tmp_path, counts("South"), study=study.replace('group = "clinic"', ""))
        )
