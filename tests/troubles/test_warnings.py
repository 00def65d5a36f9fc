"""What `check` and `fit` say of a spoilt series, and that their advice mends it."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fitting
from fitting.design.files import STUDY, design_of, files_of
from fitting.design.groups import read_groups
from fitting.files import bundled
from fitting.study.file import load_study

CASES = Path(__file__).parent / "cases"
BLAMES = ("a trend or a season", "Add the season", "Plan on the forecast", "one observation")


def study(data=None, noise="poisson", over="total", series=("cases",), unit="year"):
    arguments = {"sigma": 0.1} if noise == "lognormal" else {}
    observed = {"expression": "x", "over": over, "noise": noise, **arguments}
    return {
        "model": {
            "time_unit": unit,
            "parameters": {"r": 0.0},
            "states": {"x": 100},
            "equations": {"x": "r * x"},
        },
        "data": data or {},
        "observe": dict.fromkeys(series, observed),
        "estimate": {
            "r": {"prior": "normal", "mean": 0, "sigma": 0.1},
            "x_0": {"prior": "lognormal", "median": 100, "sigma": 1},
        },
    }


def advised(document, data):
    """The printed lines, as TOML reads them, after checking that they leave nothing to warn of."""
    (warning,) = fitting.check(document, data).warnings
    lines = tomllib.loads(warning.partition("\n")[2])
    assert not fitting.check(document | {"data": document["data"] | lines}, data).warnings
    return lines


def stretches(lines):
    return [{k: x[k] for k in x if k != "why"} for x in lines["leave_out"]]


def counts(size, mean=300, seed=0):
    return np.random.default_rng(seed).poisson(mean, size)


@pytest.mark.parametrize(
    ("case", "words", "key", "entry"),
    [
        ("outlier", "mistyped", "leave_out", {"from": "2025", "to": "2025"}),
        ("partial-last-year", "may be incomplete", "leave_out", {"from": "2025", "to": "2025"}),
        ("leading-zeros", "begin with zeros", "leave_out", {"from": "2014", "to": "2017"}),
        ("reporting-delay", "still to come", "leave_out", {"from": "2025-10", "to": "2025-12"}),
        ("trailing-zeros", "end in zeros", "leave_out", {"from": "2025-09", "to": "2025-12"}),
        ("level-shift", "step to", "steps", {"at": "2022"}),
        ("level-shift-monthly", "step to", "steps", {"at": "2025-03"}),
    ],
)
def test_a_case_is_named_with_the_line_that_deals_with_it(case, words, key, entry):
    document, data = load_study("zimbabwe").document, CASES / f"{case}.csv"
    (warning,) = fitting.check(document, data).warnings
    assert words in warning and "`inhalant`" in warning
    (found,) = advised(document, data)[key]
    assert found == entry | {"why": found["why"]}


@pytest.mark.parametrize(
    ("case", "period"),
    [
        ("outlier", "2025"),
        ("partial-last-year", "2025"),
        ("leading-zeros", "2014 to 2017"),
        ("reporting-delay", "2025-10 to 2025-12"),
        ("trailing-zeros", "2025-09 to 2025-12"),
        ("level-shift", "2022"),
        ("level-shift-monthly", "2025-03"),
    ],
)
@pytest.mark.slow
def test_the_verdict_names_the_trouble_first_and_blames_nothing_else(case, period):
    run = fitting.fit("zimbabwe", CASES / f"{case}.csv", ess=100)
    first, *_ = reasons = run.results.verdict.reasons
    assert period in first.finding and "`inhalant`" in first.finding
    assert not any(words in each.advice + each.finding for each in reasons for words in BLAMES)
    assert len(run.observations) == len(
        fitting.check("zimbabwe", CASES / f"{case}.csv").observations
    )


@pytest.mark.slow
def test_fit_prints_the_line_on_its_own_and_saves_the_finding(allerfit):
    data = CASES / "outlier.csv"
    result = allerfit("fit", "zimbabwe", "--data", data, "--ess", 100, "--out", "out")
    line = 'leave_out = [{ from = "2025", to = "2025", why = "stray value" }]'
    assert line in (result.out + result.err).splitlines()
    results = fitting.load_run("out").results
    (found,) = results.troubles
    assert (found.kind, found.series, found.start, found.end) == ("stray", "inhalant", 2025, 2026)
    assert found.size == pytest.approx(3690 / 400, rel=0.1)
    assert results.verdict.reasons[0].code == "troubled_fit"


def test_check_prints_each_line_on_its_own(allerfit):
    printed = allerfit("check", "zimbabwe", "--data", CASES / "level-shift.csv").out
    assert 'steps = [{ at = "2022", why = "change of level" }]' in printed.splitlines()


def test_the_lengths_of_months_and_a_wide_hidden_cell_are_no_trouble():
    assert not fitting.check("zimbabwe", CASES / "month-lengths.csv").warnings
    assert not fitting.check(study(), CASES / "wide-hidden-cell.csv").warnings


@pytest.mark.parametrize("name", bundled.studies())
def test_the_bundled_studies_raise_no_alarm(name):
    assert "leave_out" not in " ".join(fitting.check(name).warnings)


@pytest.mark.parametrize("cell", ["<5", "<50"])
def test_a_hidden_cell_far_below_its_neighbours_is_a_stray_value(cell):
    cells = [*counts(5), cell, *counts(6, seed=1)]
    data = pd.DataFrame({"year": range(2010, 2022), "cases": cells})
    assert stretches(advised(study(), data)) == [{"from": "2015", "to": "2015"}]


@pytest.mark.parametrize(
    ("column", "times", "first", "last"),
    [
        ("year", [f"{y}/{y % 100 + 1}" for y in range(2010, 2030)], "2029-07", "2030-06"),
        ("quarter", pd.period_range("2018Q1", periods=20, freq="Q"), "2022-10", "2022-12"),
        ("week", [f"2024-W{week:02d}" for week in range(1, 21)], "2024-05-13", "2024-05-19"),
        ("date", pd.period_range("2024-02-10", periods=20), "2024-02-29", "2024-02-29"),
    ],
)
def test_the_line_fits_each_kind_of_period(column, times, first, last):
    values = counts(20)
    values[-1] //= 3
    data = pd.DataFrame({column: list(map(str, times)), "cases": values})
    settings = {"year_starts": 7} if column == "year" else {}
    (stretch,) = stretches(advised(study(settings), data))
    assert stretch == {"from": first, "to": last}
    followed = study(settings | {"leave_out": [stretch]})
    assert "1 observation left out" in str(fitting.check(followed, data))


def test_numbered_days_are_named_by_their_numbers():
    values = counts(30)
    values[11] *= 10
    data = pd.DataFrame({"day": range(1, 31), "cases": values})
    assert stretches(advised(study(unit="day"), data)) == [{"from": 12, "to": 12}]


@pytest.mark.parametrize("over", ["point", "mean"])
def test_a_rate_with_its_decimal_point_astray_is_found(over):
    rates = [5.1, 5.3, 5.2, 5.6, 55.0, 5.7, 5.9, 5.8, 6.1, 6.2]
    data = pd.DataFrame({"year": range(2010, 2020), "cases": rates})
    lines = advised(study(noise="lognormal", over=over), data)
    assert stretches(lines) == [{"from": "2014", "to": "2014"}]


def test_a_laboratory_time_course_is_not_searched():
    doses = [9.0, 6.1, 4.2, 2.8, 1.9, 1.3, 10.0, 6.8, 4.6, 3.1, 2.1, 0.1]
    data = pd.DataFrame({"day": range(12), "cases": doses})
    assert not fitting.check(study(noise="lognormal", over="point", unit="day"), data).warnings


def test_one_line_keeps_the_earlier_stretches_and_spares_a_sound_series():
    months = pd.period_range("2019-01", periods=60, freq="M").astype(str)
    food, pollen = counts(60), counts(60, seed=1)
    food[:3] = pollen[:3] = 0
    pollen[40] *= 10
    data = pd.DataFrame({"month": months, "food": food, "pollen": pollen})
    earlier = {"from": "2020-04", "to": "2020-06", "why": 'the "first" wave\n'}
    lines = advised(study({"leave_out": [earlier]}, series=("food", "pollen")), data)
    assert lines["leave_out"][0] == earlier
    assert stretches(lines)[1:] == [
        {"from": "2019-01", "to": "2019-03"},
        {"from": "2022-05", "to": "2022-05", "series": ["pollen"]},
    ]


def test_a_declared_step_is_kept_in_the_line_and_may_fall_within_a_year():
    values = counts(18, np.repeat([500, 1250, 2000, 1000], [6, 1, 5, 6]))
    data = pd.DataFrame({"year": range(2005, 2023), "cases": values})
    declared = {"at": "2011-07", "why": "new coding"}
    earlier, found = advised(study({"steps": [declared]}), data)["steps"]
    assert (earlier, found["at"]) == (declared, "2017")


def test_a_step_that_the_population_explains_is_no_trouble():
    people = np.repeat([10_000, 20_000], 6) * 1.04 ** np.arange(12)
    data = pd.DataFrame({"year": range(2010, 2022), "cases": counts(12, people / 20)})
    assert advised(study(), data)["steps"][0]["at"] == "2016"
    warnings = fitting.check(study() | {"population": {}}, data.assign(population=people)).warnings
    assert "data_troubles" not in [each.code for each in warnings]


def sites(**values):
    rows = [(2010 + i, name, x) for name, own in values.items() for i, x in enumerate(own)]
    return pd.DataFrame(rows, columns=["year", "clinic", "cases"])


def test_a_trouble_of_one_site_is_left_out_there_alone():
    north, south, east = (counts(12, seed=seed) for seed in range(3))
    south[4] *= 10
    for each in (north, south, east):
        each[-1] //= 2
    data = sites(North=north, South=south, East=east)
    lines = advised(study({"group": "clinic"}), data)
    assert stretches(lines) == [
        {"from": "2014", "to": "2014", "groups": ["South"]},
        {"from": "2021", "to": "2021"},
    ]
    groups = read_groups(load_study(study({"group": "clinic"} | lines)), data)
    for name, size in {"North": 11, "South": 10}.items():
        files = files_of(groups.design(name))
        assert len(groups.design(name).table) == len(design_of(files, "").table) == size
        assert ("2014" in files[STUDY]) == (name == "South")


def test_a_trouble_of_one_condition_is_left_out_there_alone():
    south = counts(12, seed=1)
    south[4] *= 10
    lines = advised(study({"condition": "clinic"}), sites(North=counts(12), South=south))
    assert stretches(lines) == [{"from": "2014", "to": "2014", "series": ["cases[South]"]}]


def test_a_site_whose_data_end_early_is_said_to_be_taken_as_open():
    document, data = study({"group": "clinic"}), CASES / "clinic-closes.csv"
    assert "taken to be still open" in str(fitting.check(document, data))
    assert advised(document, data) == {"closed": ["South"]}


def test_a_site_that_turns_to_zeros_is_closed_and_its_zeros_are_left_out():
    data = sites(North=counts(12), South=[*counts(8, seed=1), 0, 0, 0, 0])
    lines = advised(study({"group": "clinic"}), data)
    assert lines["closed"] == ["South"]
    closed = fitting.check(study({"group": "clinic", "closed": ["South"]}), data)
    assert not closed.warnings and "4 zeros at the end left out" in str(closed)
    assert stretches(lines) == [{"from": "2018", "to": "2021", "groups": ["South"]}]


def test_sites_are_not_called_closed_for_being_a_little_behind():
    ahead = sites(North=counts(13), South=counts(12, seed=1), East=counts(12, seed=2))
    assert not fitting.check(study({"group": "clinic"}), ahead).warnings
    months = pd.period_range("2020-01", periods=30, freq="M").astype(str)
    data = pd.DataFrame({"month": np.repeat(months, 2), "clinic": ["N", "S"] * 30})
    assert not fitting.check(
        study({"group": "clinic"}), data.assign(cases=counts(60))[:-1]
    ).warnings


@pytest.mark.parametrize(
    ("data", "narrowing", "problem"),
    [
        ({"group": "clinic"}, {"series": ["case"]}, "did you mean `cases`"),
        ({"group": "clinic"}, {"groups": ["Suoth"]}, "did you mean `South`"),
        ({"group": "clinic"}, {"groups": []}, "groups"),
        ({}, {"groups": ["South"]}, "the study has none"),
    ],
)
def test_a_stretch_that_is_narrowed_to_nothing_known_is_refused(data, narrowing, problem):
    document = study(data | {"leave_out": [{"from": 2014, "to": 2014} | narrowing]})
    with pytest.raises(fitting.InputError, match=problem):
        fitting.check(document, CASES / "clinic-closes.csv")


def test_every_line_of_the_warning_outlasts_the_progress_after_it():
    class Seen(Exception):
        pass

    def progress(update):
        if update.stage.startswith("Least squares"):
            raise Seen
        updates.append(update)

    counts = [1010, 990, 1005, 1020, 980, 1000, 995, 1015, 300, 1000, 990, 1010]
    data, updates = pd.DataFrame({"year": range(2012, 2024), "cases": counts}), []
    with pytest.raises(Seen):
        fitting.fit(study(), data, progress=progress)
    assert [update.lasting for update in updates] == [True, True]
    assert updates[1].startswith("leave_out = ")
