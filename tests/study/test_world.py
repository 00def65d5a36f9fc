"""Inputs, delays, conditions and a steady start, from the study file to the saved run.

All the data are invented.
"""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from scipy.integrate import quad

import fitting
from fitting.design.groups import read_groups
from fitting.design.join import read_design
from fitting.projection.bands import project
from fitting.study.file import load_study
from tests.studies import problem_for, write_study

MODEL = """
time_unit = "day"
parameters = { gain = 2, decay = 0.2, lag = 1 }
inputs = { pollen = { value = 5, about = "grains" } }
states = { x = 10 }
equations = { x = "gain * pollen - decay * x" }
"""
STUDY = """
model = "model.toml"
project.horizon = 5
estimate.gain = { prior = "lognormal", median = 2, sigma = 1 }
[data]
file = "data.csv"
[observe.y]
expression = "x"
noise = "normal"
sigma = 1
"""
DAYS, POLLEN = np.arange(10), np.array([3.0, 9, 4, 0, 7, 7, 1, 8, 2, 6])
DRIVEN = STUDY + "[inputs.pollen]\n"


def table(**columns):
    return pd.DataFrame({"day": DAYS, "y": 20 + DAYS} | columns).to_csv(index=False)


def expected(problem, *values):
    return problem.predict(np.array([values], dtype=float)).mean[0]


def driven(pollen, t, gain=2):
    """The closed form, as an integral."""
    breaks = np.arange(1, t) if t > 1 else None
    added = quad(lambda s: gain * pollen(s) * np.exp(0.2 * (s - t)), 0, t, points=breaks, limit=200)
    return 10 * np.exp(-0.2 * t) + added[0]


JOINED = {
    "linear": lambda t: np.interp(t, DAYS, POLLEN),
    "constant": lambda t: POLLEN[min(int(t), 9)],
}


@pytest.mark.parametrize("between", JOINED)
@pytest.mark.parametrize("apart", [False, True], ids=["in the data file", "in its own"])
def test_an_input_drives_the_model(tmp_path, between, apart):
    (tmp_path / "air.csv").write_text(
        pd.DataFrame({"day": DAYS, "Grass": POLLEN}).to_csv(index=False)
    )
    study = f'{DRIVEN}between = "{between}"\n' + (
        'file = "air.csv"\ncolumn = "Grass"' if apart else ""
    )
    problem = problem_for(tmp_path, study, table() if apart else table(pollen=POLLEN), MODEL)
    assert expected(problem, 2) == pytest.approx([driven(JOINED[between], t) for t in DAYS])
    assert not problem.design.observations.warnings


@pytest.mark.parametrize(("after", "later"), [('"last"', 6), ("0", 0), ("12.5", 12.5)])
def test_past_its_end_an_input_is_as_the_study_says_and_a_scenario_can_set_it(
    tmp_path, after, later
):
    plan = '[[scenario]]\nname = "s"\nfrom = 7\nramp = 4\nset = { pollen = "0.5 * pollen" }'
    study = f'{DRIVEN}between = "constant"\nafter = {after}\n{plan}'
    problem = problem_for(tmp_path, study, table(pollen=POLLEN), MODEL)
    ends = project(problem, np.array([[[2.0]]]), 1).bands.query("series == 'y' and start == 14")

    def pollen(t):
        return POLLEN[int(t)] if t < 10 else later

    def halved(t):
        return pollen(t) * (1 - 0.5 * np.clip((t - 7) / 4, 0, 1))

    assert list(ends["q50"]) == pytest.approx([driven(pollen, 14), driven(halved, 14)], rel=1e-5)


def test_an_input_can_repeat_its_last_year(tmp_path):
    months, values = pd.period_range("2018-01", "2019-12", freq="M"), np.arange(24.0) % 7
    data = pd.DataFrame({"month": months.astype(str), "y": 1, "pollen": values}).to_csv(index=False)
    study = f'{DRIVEN}between = "constant"\nafter = "repeat"'.replace(
        "horizon = 5", "horizon = 900"
    )
    curve = problem_for(tmp_path, study, data, MODEL).design.units[""].curves["pollen"]
    assert list(curve.at(2018 + (np.arange(48) + 0.5) / 12)[0]) == [
        *values,
        *values[12:],
        *values[12:],
    ]


@pytest.mark.parametrize("over", ["point", "mean", "total"])
def test_a_delayed_series_is_the_expression_earlier(tmp_path, over):
    study = STUDY.replace("estimate.gain", "estimate.lag") + f'delay = "lag"\nover = "{over}"'
    problem = problem_for(tmp_path, study, table(), MODEL)

    def x(t):
        return 50 - 40 * np.exp(-0.2 * t) if t > 0 else 0 if over == "total" else 10

    for lag in (0, 2.4, 3):
        exact = [
            x(t - lag) if over == "point" else quad(x, t - lag, t + 1 - lag, points=[0])[0]
            for t in DAYS
        ]
        assert expected(problem, lag) == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize(
    ("steady", "start"), [("", 50), ("pollen = 1", 10), ('gain = "3 * gain"', 150)]
)
def test_a_steady_start_is_reached_under_its_own_values(tmp_path, steady, start):
    problem = problem_for(
        tmp_path, f"{STUDY}[steady]\n{steady}", table(), MODEL.replace("x = 10", "x = 0")
    )
    assert expected(problem, 2) == pytest.approx(50 + (start - 50) * np.exp(-0.2 * DAYS))


FLASKS = STUDY.replace(
    "[data]", 'estimate.x_0 = { guess = 10, pool = "none" }\n[data]\ncondition = "flask"'
)
FLASKS += """
[condition."1/2"]
decay = 0.4
[inputs.pollen]
[derive]
level = "gain / decay"
[questions]
rises = "y_end > y_now"
[[scenario]]
name = "s"
from = "now"
set = { gain = 0 }
"""


def flasks():
    """Two have no pollen and decay alike, and the third has pollen and decays faster."""
    curves = {
        "a": 30 * np.exp(-0.2 * DAYS),
        "b": 60 * np.exp(-0.2 * DAYS),
        "1/2": 25 - 20 * np.exp(-0.4 * DAYS),
    }
    noise = np.random.default_rng(1).normal(size=(3, 10))
    parts = [
        pd.DataFrame({"day": DAYS, "flask": name, "y": y + own, "pollen": 5 * (name == "1/2")})
        for (name, y), own in zip(curves.items(), noise, strict=True)
    ]
    return pd.concat(parts)


@pytest.mark.slow
def test_conditions_share_what_they_should_and_are_saved_and_opened(tmp_path, allerfit):
    data = flasks()
    path = write_study(tmp_path / "study", FLASKS, data.to_csv(index=False), MODEL)
    run = fitting.fit(path, out="out")

    def misses(p):
        slow, fast = np.exp(-0.2 * DAYS), np.exp(-0.4 * DAYS)
        return (
            np.concatenate([p[1] * slow, p[2] * slow, 12.5 * p[0] * (1 - fast) + p[3] * fast])
            - data["y"]
        )

    found = run.parameters.set_index("name")
    names = ["gain", "x_0[a]", "x_0[b]", "x_0[1∕2]"]
    assert list(found.loc[names, "value"]) == pytest.approx(
        optimize.least_squares(misses, [1] * 4).x, 1e-5
    )
    assert set(found.loc[names, "identified"]) == {"data"} and found["condition"]["level[a]"] == "a"
    assert run.summary["questions"] == {"rises [a]": 0, "rises [b]": 0, "rises [1∕2]": 1}
    for name in ("observations", "projection", "effects", "forecast"):
        saved = getattr(fitting.load_run("out"), name)
        assert saved.columns[-1] == "condition" and set(saved["condition"]) == {"a", "b", "1/2"}
        assert set(saved["series"]) <= {"x", "y"}
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "is taken to keep its last value" in page and "y[b]" in page
    assert "assumed" in (tmp_path / "out/figures/inputs.svg").read_text(encoding="utf-8")

    again = fitting.fit("out/inputs", method="lsq")
    assert list(again.parameters["value"]) == pytest.approx(list(found["value"]), rel=1e-6)
    printed = pd.read_csv(io.StringIO(allerfit("check", path, "--csv").out))
    assert list(printed) == ["series", "start", "end", "value", "condition"] and len(printed) == 30


@pytest.mark.slow
def test_a_run_with_conditions_is_refitted_projected_assessed_and_compared(tmp_path, allerfit):
    path = write_study(tmp_path / "study", FLASKS, flasks().to_csv(index=False), MODEL)
    fitting.fit(path, flasks().query("day < 9"), "out")
    changes = fitting.fit(path, out="out").changes
    assert changes["observations"]["added"] == len(changes["forecasts"]) == 3
    assert allerfit("project", "out", "--horizon", 8, "--out", "far").status == 0
    assert allerfit("assess", "out").status == 0 and allerfit("compare", "out", "far").status == 0
    assert set(fitting.load_run("out").summary["backtest"]["series"]) == {"y[a]", "y[b]", "y[1∕2]"}


def test_each_group_has_its_own_input(tmp_path, allerfit):
    study = DRIVEN.replace("[data]", '[data]\ngroup = "flask"')
    path = write_study(tmp_path / "study", study, flasks().to_csv(index=False), MODEL)
    groups = read_groups(load_study(path))
    assert [groups.design(k).units[""].curves["pollen"].levels.max() for k in ("a", "1/2")] == [
        0,
        5,
    ]


def test_a_scenario_moves_only_an_event_that_has_not_yet_come(tmp_path):
    model = MODEL.replace("gain * pollen - decay * x", "0") + (
        '[[event]]\nat = ["lag", "lag + 10"]\nset = { x = "x + gain" }'
    )
    plan = '[[scenario]]\nname = "s"\nfrom = 5\nset = { lag = 3, gain = 100 }'
    bands = project(
        problem_for(tmp_path, STUDY + plan, table(), model), np.array([[[2.0]]]), 1
    ).bands
    found = bands.query("series == 'y' and start in (2, 12, 13)")
    assert list(found["q50"]) == [12, 14, 14, 12, 12, 112]


def test_a_parameter_that_an_event_cannot_reveal_is_structural(tmp_path):
    model = MODEL + '[[event]]\nat = 4.5\nset = { x = "x + lag * gain" }'
    study = STUDY.replace(
        "estimate.gain", "estimate.lag.guess = 1\nestimate.decay.guess = 1\nestimate.gain"
    )
    path = write_study(tmp_path, study + "[fix]\npollen = 0", table(), model)
    [sentence] = fitting.fit(path, method="lsq").summary["identifiability"]
    assert "can fix `lag * gain`" in sentence


COUNTER = MODEL.replace("x = 10", "x = 10, seen = 0").replace('x" }', 'x", seen = "x" }')
ZENO = MODEL + '[[event]]\nwhen = "x > 20"\nset = { x = 20 }'


@pytest.mark.parametrize(
    ("study", "data", "model", "message"),
    [
        (DRIVEN, table(pollen=[*POLLEN[:6], *[None] * 4]), MODEL, "does not cover"),
        (DRIVEN, table(pollen=[None, *POLLEN[1:]]), MODEL, "does not cover"),
        (DRIVEN, table(pollen=np.where(DAYS == 4, None, POLLEN)), MODEL, "gap from 3 to 5"),
        (DRIVEN, table(pollen=["<1", *POLLEN[1:]]), MODEL, "is hidden"),
        (DRIVEN, table(), MODEL, "pollen"),
        (DRIVEN + 'after = "repeat"', table(pollen=POLLEN), MODEL, "shorter than a year"),
        (DRIVEN + 'after = "never"', table(pollen=POLLEN), MODEL, "or a number"),
        (DRIVEN + '[fix]\ndecay = "pollen"', table(pollen=POLLEN), MODEL, "changes with time"),
        (STUDY + "[inputs.decay]", table(), MODEL, "move it to .inputs."),
        (STUDY + 'delay = "x"', table(), MODEL, "changes with time"),
        (STUDY + "delay = -1", table(), MODEL, "0 or more"),
        (STUDY + "[steady]", table(), COUNTER, "`seen` never stops changing"),
        (STUDY, table(), ZENO, "fires without end"),
        (STUDY, table(), MODEL + "[[event]]\nat = 1\nevery = 1e-4\nset.x = 1", "by t = 3 passes"),
        (STUDY, table(), MODEL + "[[event]]\nat = 0\nevery = 1e-5\nset.x = 1", "without end"),
        (FLASKS.replace("1/2", "c"), flasks().to_csv(index=False), MODEL, "no such `flask`"),
        (FLASKS, table(pollen=POLLEN), MODEL, "flask"),
        (STUDY + "[condition.a]\ndecay = 1", table(), MODEL, "needs the column"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_bad_input_is_refused_before_a_problem_is_made(tmp_path, study, data, model, message):
    with pytest.raises(fitting.InputError, match=message):
        read_design(load_study(write_study(tmp_path, study, data, model)))


def test_analyse_says_what_it_held_constant(tmp_path, allerfit):
    (tmp_path / "m.toml").write_text(
        MODEL.replace("decay * x", "if(x > 30, 2, 1) * decay * x").replace("value = 5", "value = 8")
        + "[[event]]\nat = 1\nset.x = 0"
    )
    text = " ".join(allerfit("analyse", "m.toml").out.split())
    assert "`pollen` is held constant, at 8" in text and "events are left out" in text
    assert " 40" in text
    assert allerfit("simulate", "m.toml", "--until", 1, "--step", 1).out.split()[-1] == "1,0"


@pytest.mark.parametrize("year", [2020, 2021])
def test_a_dated_reading_on_the_day_of_an_event_comes_after_it(tmp_path, year):
    model = MODEL + '[[event]]\nat = 3\nset = { x = "x + 100" }'
    days = pd.date_range(f"{year}-02-25", periods=10).strftime("%F")
    data = pd.DataFrame({"date": days, "y": 20 + DAYS}).to_csv(index=False)
    problem = problem_for(tmp_path, STUDY + "[fix]\ndecay = 0", data, model)
    assert expected(problem, 1) == pytest.approx(10 + 5 * DAYS + 100 * (DAYS >= 3))


def test_a_steady_value_passes_through_the_names_that_use_it(tmp_path):
    study = STUDY + '[fix]\npollen = "2 * w"\nw = 10\n[steady]\nw = 9'
    found = expected(problem_for(tmp_path, study, table(), MODEL), 1)
    assert found == pytest.approx(100 - 10 * np.exp(-0.2 * DAYS), rel=1e-6)


@pytest.mark.parametrize("at", ["2021-03-01", '"2021-03-01"'])
def test_a_date_is_refused_as_the_time_of_an_event(tmp_path, at):
    with pytest.raises(fitting.InputError, match="is a date"):
        problem_for(tmp_path, STUDY, table(), MODEL + f"[[event]]\nat = {at}\nset = {{ x = 1 }}")


def test_an_inputs_own_file_is_read_by_condition_or_picked_with_where(tmp_path):
    air = [pd.DataFrame({"day": DAYS, "dose": d, "pollen": 1.0 + d}) for d in (0.0, 10.0)]
    pd.concat(air).to_csv(tmp_path / "air.csv", index=False)
    study = DRIVEN + 'file = "air.csv"\n'
    picked = problem_for(tmp_path, study + "where = { dose = 10 }", table(), MODEL)
    data = table(dose=0.0) + table(dose=10.0).partition("\n")[2]
    study = study.replace("[data]", '[data]\ncondition = "dose"') + "[condition.10]\nx_0 = 55"
    both = problem_for(tmp_path, study, data, MODEL)
    decay = np.exp(-0.2 * DAYS)
    assert expected(picked, 1) == pytest.approx(55 - 45 * decay)
    assert expected(both, 1) == pytest.approx([*(5 + 5 * decay), *np.full(10, 55)])


def test_an_input_repeated_beside_each_part_of_a_count_is_one_measurement(tmp_path):
    data = table(sex="M", pollen=POLLEN) + table(sex="F", pollen=POLLEN).partition("\n")[2]
    study = DRIVEN.replace('"x"', '"pollen"').replace('"normal"\nsigma = 1', '"poisson"')
    problem = problem_for(tmp_path, study, data, MODEL)
    assert list(problem.table["value"]) == list(40 + 2 * DAYS)
    assert expected(problem, 1) == pytest.approx(POLLEN)
