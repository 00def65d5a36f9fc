"""Gather what the stages found into a `Run`."""

import platform
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from fitting.assessment.checks import Assessment
from fitting.assessment.further_data import further_data
from fitting.assessment.identifiability import Identifiability
from fitting.assessment.projection_sensitivity import assess_projection
from fitting.assessment.verdict import verdict
from fitting.execution.settings import Settings
from fitting.execution.streams import Stream
from fitting.forecast.bands import forecast
from fitting.inference.estimation import Estimation
from fitting.inference.optimisation.multistart import LeastSquaresFit
from fitting.model.algebra import names_in
from fitting.problem.problem import Problem
from fitting.projection.bands import answers, project
from fitting.runs.draws import posterior_tree, with_paths
from fitting.runs.files import FORMAT, digests
from fitting.runs.run import Run
from fitting.study.definition import Study
from fitting.study.levels import levels_of
from fitting.summary.estimates import LeastSquares
from fitting.summary.quantiles import SUMMARY
from fitting.summary.run import Provenance, SeriesSummary, StudySummary, Summary

LIBRARIES = ("allerfit", "numpy", "scipy", "numba", "sympy", "lmfit", "emcee", "arviz-stats")


def assemble(
    problem: Problem, settings: Settings, estimation: Estimation, assessment: Assessment
) -> Run:
    """A run that still lacks its projection."""
    fit, posterior, tree = estimation.best, estimation.posterior, None
    if posterior and assessment.predictive:
        prior = assessment.identifiability.prior
        tree = posterior_tree(problem, posterior, prior, assessment.predictive)
    summary = Summary.of(
        format=FORMAT,
        title=problem.study.title,
        status=estimation.status,
        shortfalls=estimation.shortfalls,
        simulated_data=problem.observations.simulated,
        least_squares=_least_squares(problem, fit),
        study=_study(problem),
        provenance=Provenance.of(
            method=settings.method,
            seed=settings.seed,
            ess=settings.ess,
            made=datetime.now(UTC).isoformat(timespec="seconds"),
            data_files=[vars(source) for source in problem.observations.sources],
            versions={"python": platform.python_version()} | {n: version(n) for n in LIBRARIES},
        ),
        **assessment.summary,
    )
    return Run(
        summary=summary.to_json(),
        parameters=_parameters(problem, fit, summary),
        observations=assessment.observations,
        projection=pd.DataFrame(),
        effects=None,
        posterior=tree,
        inputs={},
    )


def with_projection(
    run: Run, problem: Problem, draws: np.ndarray, identifiability: Identifiability
) -> Run:
    """The run with a projection of its `draws`, and all that follows from that."""
    summary, inputs = run.results, problem.files()
    seed = summary.provenance.seed
    projection = project(problem, draws, seed)
    ahead = forecast(problem, draws, projection, seed)
    projected, scenarios = assess_projection(problem, projection, identifiability)
    effects = [effects.differences for effects in projection.effects]
    run = replace(
        run,
        projection=projection.bands,
        effects=pd.concat(effects, ignore_index=True) if effects else None,
        posterior=with_paths(run.posterior, projection, ahead) if run.posterior else None,
        forecast=ahead.bands if ahead else None,
        inputs=inputs,
    )
    return with_summary(
        run,
        projection=projected,
        scenarios=scenarios,
        questions=answers(problem, draws, projection) if run.posterior else {},
        forecast=ahead.summary if ahead else None,
        further_data=further_data(problem, projection, Stream.FURTHER_DATA.of(seed))
        if ahead
        else {},
        study=summary.study.updated(horizon=problem.study.horizon),
        provenance=summary.provenance.updated(sha256=digests(inputs)),
    )


def with_summary(run: Run, **fields: Any) -> Run:
    """The run with these fields of its summary replaced, and its verdict reached again."""
    summary = run.results.updated(**fields)
    return replace(run, summary=summary.updated(verdict=verdict(summary)).to_json())


def _least_squares(problem: Problem, fit: LeastSquaresFit) -> LeastSquares:
    estimates = zip(problem.names, fit.values, fit.standard_errors, fit.notes, strict=True)
    misses = (
        problem.likelihood.value
        - problem.expected(problem.predict(fit.values[None], fit.tolerance))[0]
    )
    return LeastSquares.of(
        rss=np.sum(misses[~problem.likelihood.censored] ** 2),
        log_likelihood=fit.log_likelihood,
        converged=fit.converged,
        starts=fit.starts,
        starts_at_best=fit.starts_at_best,
        estimates={name: {"value": x, "se": se, "note": note} for name, x, se, note in estimates},
    )


def series_of(study: Study) -> dict[str, SeriesSummary]:
    written = study.document["observe"]
    return {
        s.name: SeriesSummary.of(written[s.name], over=s.over, unit=s.unit) for s in study.series
    }


def _study(problem: Problem) -> StudySummary:
    study, model = problem.study, problem.study.model
    given = {k: v for k, v in model.parameters.items() if k not in model.assumed}
    return StudySummary.of(
        model=model.title,
        source=model.source,
        published=given if model.source else {},
        states={state: model.about[state] for state in model.states},
        time_unit=study.time_unit,
        start=problem.timeline.start,
        data_end=problem.timeline.data_end,
        step=study.step,
        written_unit=study.written_unit,
        horizon=study.horizon,
        series=series_of(study),
        fixed={k: v for k, v in model.parameters.items() if k not in study.estimated}
        | study.document.get("fix", {}),
        default_priors=[e.name for e in study.estimates if e.default_prior],
        questions={text: study.document["questions"][text] for text in study.questions},
        absent=study.absent,
        levels=levels_of(study, problem.table),
        seasons=[series.name for series in study.series if series.harmonics],
        left_out=[
            {"when": stretch.text, "start": stretch.start, "end": stretch.end, "why": stretch.why}
            | {"observations": rows.to_dict("records")}
            for stretch, rows in problem.left_out
        ],
        assumptions=study.assumptions,
        data_notes=problem.observations.notes,
        data_warnings=problem.observations.warnings,
    )


def _parameters(problem: Problem, fit: LeastSquaresFit, summary: Summary) -> pd.DataFrame:
    study, at_best = problem.study, problem.quantities(fit.values[None])
    loose = {name for name, note in zip(problem.names, fit.notes, strict=True) if note}
    rows = {
        e.name: summary.least_squares.estimates[e.name].to_json()
        | {"prior": str(e.prior or "") if summary.posterior else "", "about": e.about}
        for e in study.estimates
    } | {
        name: {
            "value": None if names_in(tree) & loose and np.isnan(se) else at_best[name][0],
            "se": se,
            "note": "",
            "prior": "",
            "about": " ".join(str(study.document["derive"][name]).split()),
        }
        for (name, tree), se in zip(study.derived.items(), fit.derived_errors.values(), strict=True)
    }
    order = ("mean", "sd", *(f"q{level:g}" for level in SUMMARY))
    posterior = {k: dict.fromkeys(order) | v.to_json() for k, v in summary.posterior.items()}
    published = summary.study.published
    table = pd.DataFrame(
        [
            {"name": name, **posterior.get(name, {}), **row, "published": published.get(name)}
            for name, row in rows.items()
        ]
    )
    return table.astype({name: float for name in table if table[name].isna().all()})
