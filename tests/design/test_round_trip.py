"""A study means the same wherever it goes: saved and reopened, or sent to a worker.

The studies are drawn at random from a mix of features. All counts are invented.
"""

import pickle
from dataclasses import fields, is_dataclass

import numpy as np
import pandas as pd
import pytest

import fitting
from fitting.design.files import design_of, files_of
from fitting.design.groups import read_groups
from fitting.design.join import read_design
from fitting.execution.settings import Settings
from fitting.forecast.bands import forecast
from fitting.problem.problem import Problem
from fitting.projection.bands import project
from fitting.results.reopen import problem_of
from fitting.study.file import load_study
from fitting.workflows.groups.task import Job

# How the times are written, the model's unit, and the study's if it is another.
TIMES = {
    "years": ([str(2010 + i) for i in range(12)], "year", None),
    "months": ([f"{2018 + i // 12}-{i % 12 + 1:02}" for i in range(30)], "year", None),
    "months, by a monthly model": (
        [f"{2018 + i // 12}-{i % 12 + 1:02}" for i in range(30)],
        "month",
        None,
    ),
    "days": (pd.date_range("2023-12-10", periods=30).strftime("%Y-%m-%d"), "day", None),
    "days, planned by the week": (
        pd.date_range("2024-12-05", periods=28).strftime("%Y-%m-%d"),
        "day",
        "week",
    ),
    "weeks": ([f"2021-W{i:02}" for i in range(1, 31)], "week", None),
    "numbered days": (range(20), "day", None),
}
UNITS = ("one", "group", "groups by two columns", "condition")


def drawn(seed):
    """A study as a dict, and its data. Each seed has another pair of times and units."""
    rng = np.random.default_rng(seed)
    kind, units = list(TIMES)[seed % len(TIMES)], UNITS[seed % len(UNITS)]
    times, model_unit, unit = TIMES[kind]
    times, numbered = list(times), kind == "numbered days"

    def maybe(feature):
        return feature if rng.random() < 0.5 else {}

    model = {
        "time_unit": model_unit,
        "parameters": {"inflow": 10, "decay": 0.1},
        "inputs": {"pollen": 1},
        "states": {"x": 40},
        "equations": {"x": "inflow * pollen - decay * x"},
    }
    over = "point" if numbered else str(rng.choice(["total", "point"]))
    series = {"expression": "x", "over": over, "noise": "poisson"}
    inflow = {"prior": "lognormal", "median": str(rng.choice(["cases_level / 5", "9"])), "sigma": 1}
    study = {
        "model": model,
        "data": {"time_unit": unit or model_unit, "simulated": True},
        "observe": {"cases": series | maybe({"season": True}) | maybe({"delay": 0.5})}
        | maybe({"absent": series | {"optional": True}}),
        "estimate": {
            "inflow": inflow | maybe({"pool": str(rng.choice(["partial", "shared", "none"]))}),
            "x_0": {"prior": "lognormal", "median": "cases_level", "sigma": 1},
        },
        "project": {"horizon": int(rng.integers(3, 9)), "step": int(rng.integers(1, 3))},
    }
    study |= maybe(
        {"derive": {"level": "inflow / decay"}, "questions": {"Up": "cases_end > level"}}
    )
    study |= maybe(
        {"scenario": [{"name": "Less", "from": "now", "ramp": 2, "set": {"inflow": "inflow / 2"}}]}
    )
    study |= maybe({"inputs": {"pollen": {"between": "constant", "after": 1.5}}}) or maybe(
        {"steady": {}}
    )
    if kind != "weeks":
        study["data"] |= maybe({"leave_out": [{"from": times[4], "to": times[5], "why": "strike"}]})

    names = [""] if units == "one" else ["a/b", "Süd [2]"]
    data = pd.concat(
        pd.DataFrame(
            {"time" if numbered else "period": times, "cases": rng.poisson(60 + 30 * i, len(times))}
        )
        .astype({"cases": object})
        .assign(
            **{"place": name} if name else {},
            **{"pollen": rng.uniform(1, 2, len(times))} if "inputs" in study else {},
        )
        for i, name in enumerate(names)
    ).reset_index(drop=True)
    if rng.random() < 0.5:
        data.loc[2, "cases"] = "<70"
    if units == "groups by two columns":
        data, study["data"]["group"] = data.assign(province="North"), ["province", "place"]
    elif units != "one":
        study["data"][units] = "place"
    if kind != "weeks" and rng.random() < 0.5:
        own = maybe({"groups": ["Süd [2]"]}) if units == "group" else maybe({"series": ["cases"]})
        study["data"]["steps"] = [{"at": times[8], "why": "new form"} | own]
    if rng.random() < 0.5:
        data["people"] = rng.uniform(900, 1100, len(data)).round(1)
        study["population"] = {"column": "people"} | maybe({"per": 1000})
    if units == "group":
        study["data"] |= maybe({"closed": ["Süd [2]"]})
        if kind == "months":  # the second site is new, and borrows its season
            data = data.drop(data.index[len(times) + 8 :])
    if units == "condition":
        study |= maybe({"condition": {"a/b": {"decay": 0.2}}})
    return study, data


def meaning(value):
    """As plain values that compare by `==`. What is said of the user's own files is left out."""
    if is_dataclass(value):
        about_files = ("study", "notes", "warnings", "sources", "picking", "matched")
        return {
            f.name: meaning(getattr(value, f.name))
            for f in fields(value)
            if f.name not in about_files
        }
    if isinstance(value, pd.DataFrame):
        return value.to_csv(index=False)
    if isinstance(value, dict):
        return {key: meaning(item) for key, item in value.items()}
    return list(map(meaning, value)) if isinstance(value, tuple | list | np.ndarray) else value


def designs(seed):
    document, data = drawn(seed)
    study = load_study(document)
    if not study.data.group:
        design = read_design(study, data)
        return design, design_of(files_of(design), design.model.title)
    groups = read_groups(study, data)
    groups.raise_faults()
    design = groups.design(groups.names[-1])
    return design, pickle.loads(pickle.dumps(Job.of(design, Settings()))).design()


@pytest.mark.parametrize("seed", range(28))
def test_the_design_is_the_same_and_the_study_is_as_written(seed):
    design, copy = designs(seed)
    assert meaning(copy) == meaning(design) and copy.title == design.title
    assert files_of(copy) == files_of(design)
    for key in design.study.document.keys() - {"data", "model"}:
        moved = {"file": "people.csv"} if key == "population" else None
        written = drawn(seed)[0][key]
        assert copy.study.document[key] == (written | moved if moved else written)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(28, 42))
def test_the_same_draws_give_the_same_forecast(seed):
    found = []
    for problem in map(Problem.of, designs(seed)):
        near = problem.space.unconstrain(problem.space.guess)
        draws = problem.space.constrain(
            np.random.default_rng(seed).normal(near, 0.05, (16, 16, len(near)))
        )
        projection = project(problem, draws, seed)
        found.append((projection.bands, forecast(problem, draws, projection, seed).bands))
    for first, second in zip(*found, strict=True):
        pd.testing.assert_frame_equal(first, second, check_exact=True)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [3, 4, 17])
def test_a_saved_run_gives_its_own_forecast_again(seed, tmp_path, fitted):
    run = fitting.fit(*drawn(seed), tmp_path / "run", ess=50)
    if isinstance(run, fitting.GroupedRun):
        run = fitting.load_run(run.folder / run.groups["folder"].iloc[-1])
    assert meaning(problem_of(fitting.load_run(run.folder)).design) == meaning(designs(seed)[0])
    pd.testing.assert_frame_equal(
        fitting.project(run.folder).forecast, run.forecast, check_dtype=False
    )
