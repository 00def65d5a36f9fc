"""Declared steps. All counts are invented."""

import numpy as np
import pandas as pd
import pytest

import fitting
from fitting.assessment.backtest import _split
from fitting.design.groups import read_groups
from fitting.study.file import load_study
from fitting.text.sentences import headlines
from tests.told.test_month_lengths import CASES, MONTHS, problem_for, steady

YEARS = pd.DataFrame({"year": range(2014, 2024), "cases": [500] * 6 + [800] * 4})


def stepped(*steps, **data):
    return steady(data={"steps": list(steps), **data})


def test_multiples_compound_and_a_period_has_its_share_of_each():
    problem = problem_for(stepped({"at": "2020-04"}, {"at": 2017}), YEARS)
    assert problem.names == ("daily", "cases_step_2020_04", "cases_step_2017")
    expected = [1, 1, 1, 3, 3, 3, 3 * (0.25 + 0.75 * 2), 6, 6, 6]
    np.testing.assert_allclose(problem.predict(np.array([[1 / 365.25, 2, 3]])).mean[0], expected)


@pytest.mark.parametrize("at", ["2024-03", "2024-03-01"])
@pytest.mark.parametrize(
    ("times", "before"), [(MONTHS, 14), (pd.period_range("2024-02-20", periods=20), 10)]
)
def test_a_step_falls_between_two_months_or_two_days(at, times, before):
    problem = problem_for(
        stepped({"at": at}), pd.DataFrame({"period": times.astype(str), "cases": 9})
    )
    plain, doubled = problem.predict(np.array([[1.0, 1], [1, 2]])).mean
    np.testing.assert_allclose(doubled / plain, 1 + (np.arange(len(times)) >= before))


def test_gradients_agree_with_differences_under_every_multiplier_at_once():
    study = stepped({"at": "2024-03-10"}, {"at": "2025"}) | {"population": {}}
    study["observe"]["cases"]["season"] = True
    study["model"] |= {"equations": {"x": "-daily * x / 9000"}}
    people = 1000 * 1.01 ** np.arange(36)
    data = pd.DataFrame({"month": MONTHS.astype(str), "cases": 900, "population": people})
    problem = problem_for(study, data)
    point = np.r_[900, np.random.default_rng(0).normal(0, 0.2, 6), 1.7, 0.6]
    slopes = problem.linearised(point[None], 1e-10)[1][0, :, :36]
    shifts = np.diag(1e-5 * abs(point))
    above, below = (problem.predict(point + sign * shifts, 1e-11).mean for sign in (1, -1))
    expected = (above - below) / (2 * shifts.diagonal()[:, None])
    np.testing.assert_allclose(slopes, expected, rtol=1e-4, atol=1e-2)


def test_series_groups_and_conditions_narrow_a_step():
    data = pd.concat([YEARS.assign(place="A"), YEARS.assign(place="B")])
    groups = read_groups(load_study(stepped({"at": 2020, "groups": ["B"]}, group="place")), data)
    assert [len(groups.design(name).steps) for name in "AB"] == [0, 1]
    study = stepped({"at": 2020, "series": ["cases[B]"]}, {"at": 2016}, condition="place")
    names = problem_for(study, data).names[1:]
    assert names == ("cases_step_2020[B]", "cases_step_2016[A]", "cases_step_2016[B]")


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ({"at": "March"}, "'March' is not a time"),
        ({"at": "2021-13"}, "is not a time"),
        ({"at": True}, "is not a time"),
        ({"why": "coding"}, "at: is missing"),
        ({"at": 2020, "series": ["case"]}, "did you mean `cases`"),
        ({"at": 2020, "series": ["cases[low]"]}, "not a series of the study"),
        ({"at": 2020, "groups": ["A"]}, "the study has none"),
    ],
)
def test_a_faulty_step_is_refused(step, words):
    with pytest.raises(fitting.InputError, match=f"data.steps 1.*{words}"):
        fitting.check(stepped(step), YEARS)


def test_an_unknown_group_and_a_time_of_another_kind_are_refused():
    with pytest.raises(fitting.InputError, match="steps 1: the data have no group `C`"):
        fitting.check(
            stepped({"at": 2020, "groups": ["C"]}, group="place"), YEARS.assign(place="A")
        )
    with pytest.raises(fitting.InputError, match="is on the calendar"):
        fitting.check(stepped({"at": "2020-03"}), pd.DataFrame({"time": range(9), "cases": 5}))


@pytest.mark.parametrize(
    ("at", "code", "kept"), [(2014, "step_before_the_data", 0), (2024, "step_after_the_data", 1)]
)
def test_a_step_with_nothing_on_one_side_is_warned_of(at, code, kept):
    design = problem_for(stepped({"at": at}), YEARS).design
    assert code in [each.code for each in design.warnings] and len(design.steps) == kept


def test_a_declared_step_is_no_longer_pointed_out():
    assert any("step" in each for each in fitting.check(steady(), YEARS).warnings)
    assert not fitting.check(stepped({"at": 2020}), YEARS).warnings


def test_a_backtest_does_not_cross_a_step_of_unknown_size():
    design = problem_for(stepped({"at": 2020}), YEARS).design
    assert list(_split(design, 2018)[1]["start"]) == [2018, 2019]
    assert list(_split(design, 2021)[1]["start"]) == [2021, 2022, 2023]


def test_least_squares_finds_the_ratio_of_the_levels():
    run = fitting.fit(stepped({"at": 2020, "why": "new coding"}), YEARS, method="lsq")
    assert run.parameters["value"].iloc[1] == pytest.approx(1.6, rel=1e-4)
    assert run.projection.query("series == 'cases'")["q50"].iloc[-1] == pytest.approx(800, rel=1e-4)
    assert "2020 (new coding) on, the model puts `cases` at 1.6" in " ".join(headlines(run.results))


@pytest.mark.slow
def test_a_change_of_coding_gives_the_new_level_with_the_band_of_a_steady_series():
    shifted = pd.read_csv(CASES / "level-shift.csv", comment="#").rename(
        columns={"inhalant": "cases"}
    )
    level = shifted.assign(
        cases=(shifted["cases"] * np.where(shifted["year"] < 2022, 1.6, 1)).round()
    )
    study = stepped({"at": "2022", "why": "new coding"})
    study["observe"]["cases"] |= {"noise": "negbin", "dispersion": 300}
    run, plain = (
        fitting.fit(study, shifted, ess=200),
        fitting.fit(study | {"data": {}}, level, ess=200),
    )
    for row in (0, -1):
        found, usual = (each.forecast.iloc[row] for each in (run, plain))
        assert found["q50"] == pytest.approx(800, rel=0.1)
        widths = [np.log(each["q97.5"] / each["q2.5"]) for each in (found, usual)]
        assert widths[0] == pytest.approx(widths[1], rel=0.2)
    assert "declared step" in [line.get_label() for line in run.plot("forecast").axes[0].lines]


@pytest.mark.slow
def test_the_trend_takes_a_step_too():
    """The model is wrong, so that the trend has all the weight. Two years show the new level."""
    study = stepped({"at": 2022})
    study["model"] |= {"equations": {"x": "-0.2 * x"}}
    run = fitting.fit(study, YEARS.assign(cases=[2000] * 8 + [6000] * 2), ess=100)
    first = run.forecast.iloc[0]
    assert run.results.forecast["cases"].model_weight < 0.01
    assert first["q50"] == pytest.approx(6000, rel=0.02)
    assert first["q10"] > 5400 and first["q90"] < 6600
