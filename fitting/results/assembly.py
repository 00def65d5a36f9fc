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
from fitting.design.levels import levels_of
from fitting.execution.settings import Settings
from fitting.execution.streams import Stream
from fitting.files.plain_files import digests
from fitting.forecast.bands import forecast
from fitting.inference.estimation import Estimation
from fitting.inference.optimisation.multistart import LeastSquaresFit
from fitting.model.algebra import names_in
from fitting.model.expressions import formula
from fitting.problem.problem import Problem
from fitting.projection.bands import answers, project
from fitting.results.draws import posterior_tree, with_paths
from fitting.results.run import Run
from fitting.study.conditions import without_keys
from fitting.study.definition import Study, keyed, unkeyed
from fitting.summary.estimates import LeastSquares, Optimum
from fitting.summary.quantiles import SUMMARY
from fitting.summary.run import (
    FORMAT,
    InputSummary,
    Provenance,
    SeriesSummary,
    StudySummary,
    Summary,
)

MAX_DRAWN = 1000  # points of an input, or ends of the starts
LIBRARIES = ("allerfit", "numpy", "scipy", "numba", "sympy", "lmfit", "emcee", "arviz-stats")


def assemble(
    problem: Problem, settings: Settings, estimation: Estimation, assessment: Assessment
) -> Run:
    """A run that still lacks its projection."""
    fit, posterior, tree = estimation.best, estimation.posterior, None
    if posterior and assessment.predictive:
        prior = assessment.identifiability.prior
        tree = posterior_tree(problem, posterior, prior, assessment.predictive, settings.light)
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
            starts=settings.starts,
            made=datetime.now(UTC).isoformat(timespec="seconds"),
            data_files=[vars(source) for source in problem.observations.sources],
            versions={"python": platform.python_version()} | {n: version(n) for n in LIBRARIES},
        ),
        **assessment.summary,
    )
    return Run(
        summary=summary.to_json(),
        parameters=_parameters(problem, fit, summary),
        observations=without_keys(assessment.observations, problem.study.conditions),
        projection=pd.DataFrame(),
        effects=None,
        posterior=tree,
        inputs={},
    )


def with_projection(
    run: Run, problem: Problem, draws: np.ndarray, identifiability: Identifiability, light: bool
) -> Run:
    """The run with a projection of its `draws`, and all that follows from that."""
    summary, inputs = run.results, problem.files()
    seed = summary.provenance.seed
    projection = project(problem, draws, seed)
    ahead = forecast(problem, draws, projection, seed)
    projected, scenarios = assess_projection(problem, projection, identifiability)
    effects = [effects.differences for effects in projection.effects]
    conditions = problem.study.conditions
    run = replace(
        run,
        projection=without_keys(projection.bands, conditions),
        effects=without_keys(pd.concat(effects, ignore_index=True), conditions)
        if effects
        else None,
        posterior=with_paths(run.posterior, projection, ahead, light) if run.posterior else None,
        forecast=without_keys(ahead.bands, conditions) if ahead else None,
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
        study=summary.study.updated(horizon=problem.study.horizon, inputs=_inputs(problem)),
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
        sure=fit.search.sure,
        ends=fit.search.scores[fit.search.independent][:MAX_DRAWN],
        other_optima=[
            Optimum.of(log_likelihood=score, values=dict(zip(problem.names, values, strict=True)))
            for values, score in fit.rivals
        ],
        estimates={name: {"value": x, "se": se, "note": note} for name, x, se, note in estimates},
    )


def series_of(study: Study) -> dict[str, SeriesSummary]:
    written = study.document["observe"]
    return {
        s.name: SeriesSummary.of(written[s.label], over=s.over, unit=s.unit) for s in study.series
    }


def _study(problem: Problem) -> StudySummary:
    study, model = problem.study, problem.study.model
    given = {k: v for k, v in model.parameters.items() if k not in model.assumed}
    given_a_value = {*map(unkeyed, study.estimated), *(each.name for each in study.inputs)}
    return StudySummary.of(
        model=model.title,
        source=model.source,
        published=given if model.source else {},
        states={
            keyed(x, c): model.about[x] for x in model.states for c in study.conditions or [""]
        },
        time_unit=study.time_unit,
        start=problem.timeline.start,
        data_end=problem.timeline.data_end,
        step=study.step,
        written_unit=study.written_unit,
        horizon=study.horizon,
        series=series_of(study),
        fixed={k: v for k, v in model.parameters.items() if k not in given_a_value}
        | {k: formula(x) for k, x in model.formulas.items() if k not in given_a_value}
        | study.document.get("fix", {})
        | {
            keyed(k, c): v
            for c, own in study.document.get("condition", {}).items()
            for k, v in own.items()
            if not isinstance(v, dict | list)
        },
        conditions=list(study.conditions),
        steady=study.document.get("steady"),
        default_priors=[e.name for e in study.estimates if e.default_prior],
        questions={text: study.asked[text] for text in study.questions},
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


def _inputs(problem: Problem) -> dict[str, InputSummary]:
    """Each with enough points to draw it up to the horizon."""
    (start, *_, horizon), found = problem.timeline.edges, {}
    for condition, curves in problem.curves.items():
        for given, curve in zip(problem.study.inputs, curves.values(), strict=True):
            knots = curve.starts[(curve.starts > start) & (curve.starts < horizon)]
            times = np.sort(
                [start, horizon, min(curve.end, horizon), *knots, *np.nextafter(knots, -np.inf)]
            )
            times = times[np.unique(np.linspace(0, len(times) - 1, MAX_DRAWN).astype(int))]
            found[keyed(given.name, condition)] = InputSummary.of(
                about=problem.study.model.about[given.name],
                between=given.between,
                after=given.after,
                end=curve.end,
                times=times,
                values=curve.at(times)[0],
            )
    return found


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
            "about": " ".join(str(study.document["derive"][unkeyed(name)]).split()),
        }
        for (name, tree), se in zip(study.derived.items(), fit.derived_errors.values(), strict=True)
    }
    order = ("mean", "sd", *(f"q{level:g}" for level in SUMMARY))
    posterior = {k: dict.fromkeys(order) | v.to_json() for k, v in summary.posterior.items()}
    published = summary.study.published
    table = pd.DataFrame(
        [
            {
                "name": name,
                **posterior.get(name, {}),
                **row,
                "published": published.get(unkeyed(name)),
            }
            for name, row in rows.items()
        ]
    )
    if study.conditions:
        named = without_keys(table[["name"]].set_axis(["series"], axis=1), study.conditions)
        table["condition"] = named["condition"]
    return table.astype({name: float for name in table if table[name].isna().all()})
