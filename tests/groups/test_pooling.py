"""Pooled groups and conditions. All the data are invented."""

import pickletools
import sys
from concurrent.futures import Future
from types import SimpleNamespace

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import softmax

import fitting
from fitting.execution.workers import finished
from fitting.report.methods import paragraph
from fitting.store.names import folder_of
from fitting.workflows.groups import fit_groups, pooling
from tests.groups.sites import QUICK, STUDY, assert_same_numbers, counts, study_of
from tests.studies import write_study

GROWTH = 'parameters = { r = 0 }\nstates = { x = 1 }\nequations = { x = "r * x" }'
LOG_LINEAR = """
model = "model.toml"
data = {{ file = "data.csv", {column} = "site", simulated = true }}
project.horizon = 2
observe.y = {{ expression = "x", over = "point", noise = "lognormal", sigma = 0.2 }}
estimate.r = {{ prior = "normal", mean = 0, sigma = 0.2, pool = "partial" }}
estimate.x_0 = {{ prior = "lognormal", median = 1, sigma = 0.5, pool = "shared" }}
"""
SITES, TIMES, LEVELS = list("abcde"), np.arange(4.0), np.array([0.025, 0.25, 0.5, 0.75, 0.975])
POOLED = STUDY.replace("median = 10, sigma = 1", 'median = 10, sigma = 1, pool = "partial"')


def exact(logs):
    """The distribution function of each of the spread, the centre, log x_0 and the first rate.
    Given the spread, all the rest is normal."""
    spreads, count = (np.arange(2000) + 0.5) / 2000 * 0.6, len(logs)
    design = np.zeros((logs.size, count + 2))  # the centre, log x_0, and each site's rate
    design[:, 1], design[:, 2:] = 1, np.kron(np.eye(count), TIMES[:, None])
    follows = np.array([1, 0, *[1] * count])
    weights, means, sds = [], [], []
    for spread in spreads:
        prior = 0.2**2 * np.outer(follows, follows) + np.diag([0, 0.5**2, *[spread**2] * count])
        total = design @ prior @ design.T + 0.2**2 * np.eye(logs.size)
        gain = np.linalg.solve(total, design @ prior).T
        weights.append(
            stats.multivariate_normal.logpdf(logs.ravel(), cov=total) - (spread / 0.1) ** 2 / 2
        )
        means.append(gain @ logs.ravel())
        sds.append(np.sqrt(np.diag(prior - gain @ design @ prior)))
    weights, means, sds = softmax(weights), np.array(means), np.array(sds)

    def normal(i):
        return lambda x: stats.norm.cdf(x[:, None], means[:, i], sds[:, i]) @ weights

    return lambda x: np.interp(x, spreads, weights.cumsum()), normal(0), normal(1), normal(2)


@pytest.mark.parametrize(
    ("column", "spread"),
    [("condition", 0.0), pytest.param("group", 0.15, marks=pytest.mark.slow)],
    ids=["in the funnel", "far apart"],
)
def test_log_linear_growth_has_its_exact_posterior(tmp_path, fitted, column, spread):
    rng = np.random.default_rng(0)
    logs = np.outer(rng.normal(0.1, spread, 5), TIMES) + rng.normal(0.3, 0.2, (5, 4))
    table = pd.DataFrame(
        {"site": np.repeat(SITES, 4), "time": np.tile(TIMES, 5), "y": np.exp(logs).ravel()}
    )
    study = write_study(
        tmp_path / "in", LOG_LINEAR.format(column=column), table.to_csv(index=False), GROWTH
    )
    run = fitting.fit(study, out=tmp_path / "out", ess=2000)
    site = run if column == "condition" else fitting.load_run(run.folder / folder_of("a"))

    assert site.results.sampling.engine == site.posterior.attrs["inference_library"] == "emcee"
    assert f"We pooled 5 {column}s" in paragraph(site)
    saved = pd.read_csv(tmp_path / "out" / "population.csv")
    assert run.status == "converged" and list(saved) == [*site.parameters, "simulated_data"]
    rows = pd.concat([saved, site.parameters.replace({"name": {"r": "r[a]"}})]).drop_duplicates(
        "name"
    )
    found = rows.set_index("name").loc[
        ["r_spread", "r", "x_0", "r[a]"], [f"q{100 * x:g}" for x in LEVELS]
    ]
    found.loc["x_0"] = np.log(found.loc["x_0"])
    for ends, share_below in zip(found.to_numpy(float), exact(logs), strict=True):
        assert np.all(abs(share_below(ends) - LEVELS) < 4 * np.sqrt(LEVELS * (1 - LEVELS) / 2000))


@pytest.mark.slow
def test_an_interruption_at_any_stage_loses_no_finished_work(tmp_path, fitted, monkeypatch):
    study, out = (
        study_of(tmp_path, counts(*"ABC"), counts("Typo").replace(71, "7l"), study=POOLED),
        tmp_path / "out",
    )
    joints, sample = [], pooling.pool
    monkeypatch.setattr(pooling, "pool", lambda *x: joints.append(1) or sample(*x))
    for stop in ("Alone: 2", "Fitted 1"):

        def interrupt(message, stop=stop):
            if message.startswith(stop):
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            fitting.fit(study, out=out, progress=interrupt, **QUICK)
    run = fitting.fit(study, out=out, **QUICK)
    assert fitted == [*"ABC", *"ABC"] and len(joints) == 1
    assert list(run.groups["status"]) == [*["converged"] * 3, "failed"]
    assert "leaves out 'Typo'" in " ".join(run.headlines) and set(run.alone["group"]) == {*"ABC"}
    assert_same_numbers(run, fitting.fit(study, **QUICK))
    site = fitting.load_run(out / folder_of("A")).results
    assert 0 < site.forecast["cases"].model_weight <= site.pooling.alone_weights["cases"] < 1
    assert "Expect a new group" in (out / "report.html").read_text()

    # New data at one clinic move them all, but only that one is fitted alone again.
    fitted.clear()
    later = pd.DataFrame({"clinic": ["B"], "year": [2020], "cases": [97]})
    fitting.fit(study_of(tmp_path, counts(*"ABC"), later, study=POOLED), out=out, **QUICK)
    assert fitted == ["B", *"ABC"] and len(list(out.glob("pooling/*"))) == 4


@pytest.mark.slow
def test_what_is_shared_does_not_average_out_of_the_total(tmp_path, fitted):
    shared = STUDY.replace("sigma = 1 }", 'sigma = 1, pool = "shared" }')
    run = fitting.fit(study_of(tmp_path, counts(*"ABCD"), study=shared), **QUICK)
    total = run.totals[run.totals["kind"] == "expected"].iloc[-1]
    one = run.outlook[run.outlook["at"] == "horizon"].iloc[0]
    assert total["q97.5"] - total["q2.5"] == pytest.approx(
        4 * (one["q97.5"] - one["q2.5"]), rel=0.15
    )


def test_least_squares_does_not_pretend_to_pool(tmp_path):
    with pytest.raises(fitting.InputError, match="least squares cannot pool"):
        fitting.fit(study_of(tmp_path, counts(*"AB"), study=POOLED), method="lsq")


def test_only_plain_data_travel_to_a_worker_and_back(tmp_path, fitted, monkeypatch):
    parcels, run = [], fit_groups.Task.__call__
    monkeypatch.setattr(
        fit_groups.Task,
        "__call__",
        lambda task: parcels.append((task, run(task))) or parcels[-1][1],
    )
    for seed in (1, 2):  # the second has an earlier run
        fitting.fit(study_of(tmp_path, counts("A")), out=tmp_path / "out", method="lsq", seed=seed)
    texts = [x for _, x, _ in pickletools.genops(cloudpickle.dumps(parcels)) if isinstance(x, str)]
    assert parcels[1][0].earlier and "fitting.workflows.groups.task" in texts
    assert not [
        text for text in texts if text.startswith(("pandas", "numpy", "xarray", "pydantic"))
    ]


def test_a_task_that_waited_behind_a_deadly_one_is_not_blamed(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", SimpleNamespace(KilledWorker=MemoryError))
    submitted = []

    def submit(task):
        future, beside = Future(), submitted[-1:] == ["deadly"] and len(submitted) == 1
        submitted.append(task)
        future.set_exception(MemoryError()) if task == "deadly" or beside else future.set_result(1)
        return future

    workers = SimpleNamespace(capacity=lambda: 2, submit=submit)
    ends = {
        task: not end.exception()
        for task, end in finished(workers, iter(["deadly", "behind", "later"]))
    }
    assert ends == {"deadly": False, "behind": True, "later": True}
