"""The forecast of a whole run. All counts are invented."""

import numpy as np
import pandas as pd
import pytest

import fitting
from fitting.forecast import fitted_trend
from tests.studies import GROWTH_DATA, GROWTH_STUDY, write_study

LEVELS = ["q2.5", "q10", "q25", "q50", "q75", "q90", "q97.5"]
PLAN = '[[scenario]]\nname = "Half"\nfrom = "now"\nset = { inflow = "0.5 * inflow" }\n'


def yearly(values, name="cases"):
    return pd.DataFrame({"year": 2010 + np.arange(len(values)), name: values})


def fit(folder, study, data, **options):
    return fitting.fit(write_study(folder, study, GROWTH_DATA), data, **options)


def test_it_covers_the_projected_periods_after_the_data_and_is_saved(growth_run):
    table, found = growth_run.forecast, growth_run.summary["forecast"]["cases"]
    assert list(table) == ["scenario", "series", "start", "end", *LEVELS]
    assert list(table["start"]) == list(range(2020, 2040))
    assert (np.diff(table[LEVELS]) >= 0).all() and found["end"]["q50"] == table["q50"].iloc[-1]
    pd.testing.assert_frame_equal(fitting.load_run(growth_run.folder).forecast, table)
    page = (growth_run.folder / "report.html").read_text(encoding="utf-8")
    assert (
        page.index("is forecast to go") < page.index("The model earned") < page.index("projected")
    )


def test_least_squares_has_none(growth_study):
    run = fitting.fit(growth_study, method="lsq")
    assert run.forecast is None and run.summary["forecast"] is None


def test_it_joins_the_last_observations_where_the_model_misses_them(tmp_path):
    truth = 8500 * np.exp(-(((np.arange(11) - 4.7) / 6.5) ** 2))  # the model cannot turn
    counts, (last, coming) = np.random.default_rng(0).poisson(truth[:10]), truth[9:]
    study = GROWTH_STUDY.replace("median = 10,", "median = 700,").replace("= 50,", "= 5000,")
    run = fit(tmp_path, study + PLAN, yearly(counts))
    found, table = run.summary["forecast"]["cases"], run.forecast.set_index(["scenario", "start"])
    assert found["model_weight"] < 0.01 and run.verdict == "unusable"
    assert found["now"]["q50"] == pytest.approx(last, abs=3 * np.sqrt(last))  # Poisson's error
    # Next year's band holds the truth and not the model, and beats carrying the last year forward.
    band = table.loc["baseline", 2020]
    own = run.projection.query("kind == 'expected' and series == 'cases' and start == 2020")
    assert band["q2.5"] < coming < band["q97.5"] < own["q50"].iloc[0]
    assert abs(band["q50"] - coming) < last - coming

    # A trend knows no scenario, so it is changed in the model's proportion.
    model = run.projection.query("kind == 'expected' and series == 'cases' and start == 2039")
    ratio = table["q50"]["Half", 2039] / table["q50"]["baseline", 2039]
    assert ratio == pytest.approx(model["q50"].iloc[1] / model["q50"].iloc[0], rel=0.02)


def test_a_right_model_with_plenty_of_data_earns_the_weight(tmp_path):
    means = 10_000 - 9000 * np.exp(-0.1 * np.arange(30)) * (1 - np.exp(-0.1)) / 0.1
    study = GROWTH_STUDY.replace("median = 10,", "median = 700,").replace("= 50,", "= 700,")
    run = fit(tmp_path, study, yearly(np.random.default_rng(1).poisson(means)))
    own = run.projection.query("kind == 'observed'")[LEVELS].tail(20).to_numpy()
    assert run.summary["forecast"]["cases"]["model_weight"] > 0.99
    assert run.forecast["q50"].to_numpy() == pytest.approx(own[:, 3], rel=0.02)

    # Counts of care jump about once in 25 years, whatever the model knew of the past.
    low, high = run.forecast[["q2.5", "q97.5"]].to_numpy().T / own[:, 3]
    assert 0.85 < low[0] < high[0] < 1.15 and 0.15 < low[-1] < 0.4 and 2.5 < high[-1] < 6


@pytest.mark.parametrize("records", ["care", "disease"])
@pytest.mark.slow
def test_a_switch_that_explains_the_past_buys_no_certainty_about_twenty_years(
    tmp_path, monkeypatch, records
):
    """The counts grow by 3% a year, which the model cannot keep up, and jump by 60% in 2016."""
    monkeypatch.setattr(fitted_trend, "LEARNED_ODDS", 1.0)  # so that the model takes the weight
    means = 2000 * 1.03 ** np.arange(32) * np.where(np.arange(32) >= 6, 1.6, 1)
    study = GROWTH_STUDY.replace("median = 10,", "median = 300,").replace("= 50,", "= 2000,")
    study = study.replace('"x"', f'"x * (1 + 0.6 * (t >= 6))"\nrecords = "{records}"')
    run = fit(tmp_path, study, yearly(np.random.default_rng(1).poisson(means[:12])))
    alone = run.projection.query("kind == 'observed'").iloc[-1]
    assert run.summary["forecast"]["cases"]["model_weight"] > 0.5
    assert alone["q97.5"] < 0.7 * means[-1] and means[-1] < run.forecast["q97.5"].iloc[-1]


def test_a_share_stays_within_its_range(tmp_path):
    study = GROWTH_STUDY.replace('"x"', '"x / (x + 10)"').replace('"poisson"', '"binomial"')
    data = yearly([120, 150, 171, 160, 188, 195, 200, 199, 200, 200]).assign(n=200)
    run = fit(tmp_path, study.replace('"total"', '"mean"'), data)
    assert 0 <= run.forecast["q2.5"].min() < 0.99 and run.forecast["q97.5"].max() == 1


@pytest.mark.slow
def test_days_learn_from_their_own_series_and_say_so(tmp_path, allerfit):
    study = GROWTH_STUDY.replace("[data]", '[data]\ntime_unit = "day"')
    data = "time,cases\n" + "".join(f"{day},{day % 3 == 0:d}\n" for day in range(30))
    result = allerfit("fit", write_study(tmp_path / "study", study, data), "--out", "out")
    assert fitting.load_run("out").summary["forecast"]["cases"]["trend"] == "own"
    assert "wanders as this series itself has" in result.out


@pytest.mark.slow
def test_projecting_again_repeats_it_and_extends_it(growth_run, allerfit):
    assert allerfit("project", growth_run.folder, "--out", "same").status == 0
    pd.testing.assert_frame_equal(fitting.load_run("same").forecast, growth_run.forecast)
    assert allerfit("project", growth_run.folder, "--horizon", 25, "--out", "far").status == 0
    assert fitting.load_run("far").forecast["end"].max() == 2045
