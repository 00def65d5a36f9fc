"""The methods paragraph credits each library with what it did. All the data are invented."""

from pathlib import Path
from types import SimpleNamespace

import pytest

import fitting
from fitting.report.methods import EMCEE, paragraph, references
from fitting.summary.estimates import Pooling
from fitting.summary.run import Membership

SAVED = Path(__file__).parents[1] / "runs"


def worded(run, **fields):
    summary = run.results.model_copy(update=fields)
    text = paragraph(SimpleNamespace(results=summary, observations=run.observations))
    return text, references(summary)


@pytest.fixture
def pooling(growth_run):
    row = growth_run.results.posterior["inflow"].to_json() | {"prior": "", "about": ""}
    return Pooling.of(
        members=5,
        population={"x_0": row, "inflow": row, "inflow_spread": row | {"rhat_ensembles": 1.234}},
        spreads={"inflow": "inflow_spread"},
        scales={"inflow": "log"},
        new_member={},
        informed={},
    )


def test_a_single_fit_says_who_searched_who_refined_and_who_sampled(growth_run):
    text, cited = worded(growth_run)
    assert growth_run.results.sampling.engine == "emcee" and EMCEE in cited
    assert "allerfit's trust-region search climbed" in text and "refined with lmfit" in text
    assert "with emcee" in text and "pooled" not in text


def test_least_squares_does_not_mention_emcee(growth_run):
    text, cited = worded(growth_run, sampling=None, posterior={})
    assert "emcee" not in " ".join([text, *cited])


@pytest.mark.parametrize(
    ("group", "members", "fitted"),
    [
        (None, "5 conditions", "without the population"),
        (Membership.of(name="A", max_minutes=1), "5 groups", "from this group's data alone"),
    ],
)
def test_a_pooled_fit_says_what_it_pooled_and_how(growth_run, pooling, group, members, fitted):
    text, cited = worded(growth_run, pooling=pooling, group=group)
    assert f"We pooled {members} in one model: `x_0` was shared by all; `inflow` varied" in text
    assert "on the log scale" in text and f"maximum likelihood, {fitted}" in text
    assert "as a move of emcee" in text and EMCEE in cited and "was 1.234" in text


def test_a_pooled_run_of_release_1_1_was_not_sampled_by_emcee():
    summary = min((SAVED / "release1.1" / "pooled" / "groups").glob("*/summary.json"))
    text, cited = worded(fitting.load_run(summary.parent))
    assert "without emcee" in text and EMCEE not in cited


def test_in_the_first_release_lmfit_searched_and_emcee_sampled():
    text, cited = worded(fitting.load_run(SAVED / "format1"))
    assert "lmfit 1.3.4 climbed" in text and "with emcee 3.1.6" in text and EMCEE in cited
