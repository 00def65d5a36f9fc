import numpy as np
import pytest

import fitting
from fitting.projection.bands import project
from fitting.summary.quantiles import BANDS, quantiles
from fitting.workflows.project import project as project_again
from tests.studies import GROWTH_DATA, GROWTH_STUDY, POOL_MODEL, problem_for, write_study

DRAWS = np.random.default_rng(0).uniform([8, 30], [14, 60], (8, 50, 2))  # inflow and x_0
INFLOW = DRAWS[..., 0].ravel()


def projected(folder, scenario, study=GROWTH_STUDY, draws=DRAWS):
    text = f'{study}\n[[scenario]]\nname = "s"\n{scenario}'
    return project(problem_for(folder, text, GROWTH_DATA), draws, seed=1)


def step_response(t):
    """The integral of x over `t` years after the inflow rises by 1. The decay is 0.1."""
    return 10 * t + 100 * np.expm1(-0.1 * t)


def test_a_sudden_change_averts_what_the_closed_form_says(tmp_path):
    found = projected(tmp_path, 'from = 2025.5\nset = { inflow = "0.25 * inflow" }')
    [effects] = found.effects
    expected = 0.75 * INFLOW * step_response(14.5)
    assert np.sort(effects.averted["cases"]) == pytest.approx(np.sort(expected), rel=1e-6)
    assert effects.summary["cases"].probability_of_benefit == 1
    yearly = (
        -0.75
        * np.median(INFLOW)
        * np.diff(step_response(np.maximum(np.arange(2010, 2041) - 2025.5, 0)))
    )
    assert effects.differences["q50"].to_numpy() == pytest.approx(yearly, rel=1e-5)


@pytest.mark.parametrize("ramp", [4, 30])
def test_a_ramp_averts_what_the_closed_form_says(tmp_path, ramp):
    def ramp_response(t):
        return 5 * t**2 - 10 * step_response(t)

    [effects] = projected(tmp_path, f"from = 2022\nramp = {ramp}\nset = {{ inflow = 0 }}").effects
    expected = INFLOW * (ramp_response(18) - ramp_response(max(18 - ramp, 0))) / ramp
    assert np.sort(effects.averted["cases"]) == pytest.approx(np.sort(expected), rel=1e-6)


def test_a_change_of_nothing_has_no_effect_and_the_same_bands(tmp_path):
    found = projected(tmp_path, 'from = 2010\nset = { decay = "decay" }')
    assert not found.effects[0].averted["cases"].any()
    baseline, changed = (
        rows.filter(regex="^q").to_numpy() for _, rows in found.bands.groupby("scenario")
    )
    assert changed == pytest.approx(baseline, rel=1e-6)


@pytest.mark.parametrize(("name", "level"), [("target", 50), ("decay", 200)])
def test_only_a_studys_own_name_passes_through_fix(tmp_path, name, level):
    study = (
        GROWTH_STUDY.replace("inflow = {", "target = {")
        + '[fix]\ninflow = "target * decay"\n[project]\nhorizon = 400'
    )
    found = projected(
        tmp_path,
        f'from = 2020\nset = {{ {name} = "{name} / 2" }}',
        study,
        np.array([[[100.0, 40]]]),
    )
    assert found.bands.query("scenario == 's' and series == 'x'")["q50"].iloc[-1] == pytest.approx(
        level
    )


def test_the_probability_of_a_rise_counts_draws_below_their_level(tmp_path):
    draws = DRAWS * [1, 2.5]
    found = projected(tmp_path, "from = 2020\nset = { inflow = 0 }", draws=draws).courses()
    expected = np.mean(10 * draws[..., 0] > draws[..., 1])
    assert found["cases"].probability_higher == found["x"].probability_higher == expected
    assert (found["cases"].now.start, found["cases"].end.start) == (2019, 2039)


def test_quantiles_match_numpy_and_pass_over_failed_draws():
    draws = np.random.default_rng(0).normal(size=(3, 101))
    draws[1, ::3] = np.nan
    found = np.array(list(quantiles(draws, BANDS).values()))
    assert found == pytest.approx(np.nanpercentile(draws, BANDS, axis=1))


def test_a_saved_run_is_projected_again_with_the_same_draws(allerfit, growth_run, tmp_path):
    (tmp_path / "s.toml").write_text(
        '[[scenario]]\nname = "=Half"\nfrom = 2020\nset.inflow = "inflow / 2"'
    )
    result = allerfit(
        "project", growth_run.folder, "--scenarios", "s.toml", "--horizon", 5, "--out", "new"
    )
    run = fitting.load_run(tmp_path / "new")
    assert result.status == 0 and "averts" in result.out
    assert run.summary["posterior"] == growth_run.summary["posterior"]
    assert (
        set(run.projection["scenario"]) == {"baseline", "=Half"}
        and run.projection["end"].max() == 2025
    )
    expected = growth_run.summary["posterior"]["inflow"]["q50"] / 2 * step_response(5)
    assert run.summary["scenarios"][0]["series"]["cases"]["averted"]["q50"] == pytest.approx(
        expected, rel=0.01
    )
    assert "\n=" not in (tmp_path / "new" / "projection.csv").read_text()


def test_a_scenario_may_switch_on_a_rate_that_was_zero(tmp_path):
    study = GROWTH_STUDY.partition("[derive]")[0]
    study += '[[scenario]]\nname = "s"\nfrom = 2020\nset = { decay = 0.1 }'
    path = write_study(tmp_path, study, GROWTH_DATA, POOL_MODEL.replace("0.1", "0"))
    [scenario] = fitting.fit(path, method="lsq").summary["scenarios"]
    assert scenario["series"]["cases"]["averted"]["q50"] > 0


def test_a_new_value_that_is_no_number_is_refused_before_the_fit(tmp_path):
    with pytest.raises(fitting.InputError, match=r"scenario 1\.set\.inflow: is not a finite"):
        projected(tmp_path, 'from = 2020\nset = { inflow = "log(-decay)" }')


def test_a_daily_study_of_dated_data_is_projected_again_in_days(tmp_path):
    data = "date,cases\n2021-03-01,45\n2021-03-02,58\n2021-03-03,55\n"
    path = write_study(tmp_path, GROWTH_STUDY, data, POOL_MODEL.replace('"year"', '"day"'))
    fitting.fit(path, out=tmp_path / "run", method="lsq")
    plans = tmp_path / "plans.toml"
    plans.write_text('[[scenario]]\nname = "s"\nfrom = 2021-03-04\nramp = 7\nset = { inflow = 0 }')
    run = project_again(fitting.load_run(tmp_path / "run"), plans, horizon=30)
    assert run.projection["end"].max() == pytest.approx(2021 + (59 + 3 + 30) / 365, abs=1e-6)
    assert run.summary["scenarios"][0]["ramp"] == pytest.approx(7 / 365)


@pytest.mark.parametrize(
    ("expression", "measure"),
    [("x", "time"), ("x / inflow", "time"), ("0.3 * decay * x", "cases"), ("inflow", "cases")],
)
def test_only_the_total_of_a_flow_is_counted_in_cases(tmp_path, expression, measure):
    study = GROWTH_STUDY.replace('expression = "x"', f'expression = "{expression}"')
    [effects] = projected(tmp_path, 'from = 2020\nset.inflow = "inflow / 2"', study).effects
    assert effects.summary["cases"].measure == measure
