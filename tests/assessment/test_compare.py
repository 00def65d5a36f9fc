"""`allerfit compare` ranks what can be compared, and refuses the rest."""

import json
from dataclasses import replace

import numpy as np
import pytest

from fitting.errors import InputError
from fitting.store import comparison


def test_scores_and_their_differences_are_those_of_exact_leave_one_out(
    allerfit, saved, line, line_run, fitted, tmp_path
):
    vague = replace(line, sigma=8.0)
    saved("vague", fitted(*vague.files), simulated_data=True)
    saved("sharp", line_run)
    result = allerfit("compare", "vague", "sharp", "--json")
    best, worse = json.loads(result.out)
    gaps = vague.exact_loo() - line.exact_loo()
    assert (result.status, best["run"], worse["run"]) == (0, "sharp", "vague")
    assert best["elpd"] == pytest.approx(line.exact_loo().sum(), abs=0.15)
    assert worse["elpd_diff"] == pytest.approx(gaps.sum(), abs=0.2)
    assert worse["se_diff"] == pytest.approx(np.sqrt(len(gaps)) * gaps.std(), rel=0.05)
    page = (tmp_path / "reports/comparison/comparison.html").read_text(encoding="utf-8")
    assert "clearly best" in page and "Simulated data" in page and "SIMULATED" in result.err


def test_doubtful_runs_are_flagged_and_exact_refits_used(allerfit, saved, line_run):
    table = line_run.observations.copy()
    table.loc[0, "pareto_k"] = 1.0
    doubtful = replace(line_run, observations=table)
    refit = dict(table.loc[0, ["series", "start", "end", "pareto_k"]], row=0, elpd_psis=None)
    refit |= {"status": "converged", "shortfalls": [], "elpd": table.loc[0, "elpd_loo"] - 1}
    saved("hasty", doubtful, status="not converged")
    saved("assessed", doubtful, exact_loo=line_run.summary["loo"] | {"refits": [refit]})
    result = allerfit("compare", "hasty", "assessed", "--json")
    assert result.status == 3
    assert json.loads(result.out)[1]["elpd_diff"] == pytest.approx(-1)
    assert "hasty has NOT CONVERGED" in result.err and "hasty: Pareto k" in result.err
    assert "assessed: Pareto k" not in result.err


def test_runs_that_cannot_be_compared_are_refused(saved, line, line_run, fitted):
    table, study = line_run.observations, line_run.summary["study"]
    counts = study | {"series": {"y": study["series"]["y"] | {"noise": "poisson"}}}
    first = saved("first", line_run)
    others = {
        "other data": saved("a", replace(line_run, observations=table.assign(value=1.0))),
        "11 of `y`": replace(line_run, observations=table[1:]),
        "in 5, not": saved("c", replace(line_run, observations=table.assign(start=5, end=5))),
        "with a density": saved("d", line_run, study=counts),
        "--method lsq": saved("e", fitted(*line.files, method="lsq")),
    }
    for message, other in others.items():
        with pytest.raises(InputError, match=message):
            comparison.compare_runs([first, other])
    with pytest.raises(InputError, match="two or more"):
        comparison.compare_runs([first])
