"""Gather what the stages found into a `Run`."""

import platform
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from fitting.assessment.checks import Assessment
from fitting.assessment.verdict import verdict
from fitting.design.definition import Design
from fitting.design.files import files_of
from fitting.design.levels import levels_of
from fitting.design.steps import is_measured
from fitting.execution.settings import Settings
from fitting.files.plain_files import digests
from fitting.forecast.bands import Forecast
from fitting.inference.estimation import Estimation
from fitting.inference.optimisation.multistart import LeastSquaresFit
from fitting.model.algebra import names_in
from fitting.model.expressions import formula
from fitting.problem.problem import Problem
from fitting.projection.bands import Projection
from fitting.results.draws import posterior_tree, with_paths
from fitting.results.rates import people_summary, rates_of
from fitting.results.run import Run
from fitting.study.keys import Key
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
        title=problem.design.title,
        status=estimation.status,
        shortfalls=estimation.shortfalls,
        simulated_data=problem.design.observations.simulated,
        least_squares=_least_squares(problem, fit),
        study=_study(problem.design),
        provenance=Provenance.of(
            method=settings.method,
            seed=settings.seed,
            ess=settings.ess,
            starts=settings.starts,
            made=datetime.now(UTC).isoformat(timespec="seconds"),
            data_files=[vars(source) for source in problem.design.observations.sources],
            versions={"python": platform.python_version()} | {n: version(n) for n in LIBRARIES},
        ),
        **assessment.summary,
    )
    return Run(
        summary=summary.to_json(),
        parameters=_parameters(problem, fit, summary),
        observations=problem.design.without_keys(assessment.observations),
        projection=pd.DataFrame(),
        effects=None,
        posterior=tree,
        inputs={},
    )


def with_outlook(
    run: Run, design: Design, projection: Projection, ahead: Forecast | None, /, **found: Any
) -> Run:
    """The run with a projection and a forecast, and the fields of its summary `found` from them."""
    summary, inputs = run.results, files_of(design)
    effects = [design.without_keys(each.differences) for each in projection.effects]
    light, people = bool(design.site), people_summary(design)
    rates = rates_of(ahead.bands, people) if ahead else None
    run = replace(
        run,
        projection=design.without_keys(projection.bands),
        effects=pd.concat(effects, ignore_index=True) if effects else None,
        posterior=with_paths(run.posterior, projection, ahead, light) if run.posterior else None,
        forecast=design.without_keys(ahead.bands) if ahead else None,
        rates=None if rates is None else design.without_keys(rates),
        inputs=inputs,
    )
    times = {"horizon": design.calendar.horizon, "step": design.calendar.step}
    return with_summary(
        run,
        **found,
        forecast=ahead.summary if ahead else None,
        study=summary.study.updated(**times, inputs=_inputs(design), people=people),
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


def _study(design: Design) -> StudySummary:
    study, model, calendar = design.study, design.model, design.calendar
    given = {k: v for k, v in model.parameters.items() if k not in model.assumed}
    given_a_value = {*(e.key.name for e in design.estimates), *(each.name for each in study.inputs)}
    written = study.document["observe"]
    return StudySummary.of(
        model=model.title,
        source=model.source,
        published=given if model.source else {},
        states={str(Key(x).under(c)): model.about[x] for x in model.states for c in design.units},
        time_unit=calendar.unit,
        start=calendar.start,
        data_end=calendar.data_end,
        step=calendar.step,
        written_unit=calendar.written_length,
        horizon=calendar.horizon,
        series={
            s.name: SeriesSummary.of(written[s.key.name], over=s.over, unit=s.unit)
            for s in design.series
        },
        fixed={k: v for k, v in model.parameters.items() if k not in given_a_value}
        | {k: formula(x) for k, x in model.formulas.items() if k not in given_a_value}
        | study.document.get("fix", {})
        | {
            str(Key(k).under(c)): v
            for c, own in study.document.get("condition", {}).items()
            for k, v in own.items()
            if not isinstance(v, dict | list)
        },
        closed=design.closes,
        conditions=design.conditions,
        condition_column=study.condition_column or "",
        keys={name: {"name": k.name, "index": dict(k.index)} for name, k in design.keys.items()},
        steady=study.document.get("steady"),
        default_priors=[e.name for e in design.estimates if e.default_prior],
        questions={text: each.written for text, each in design.questions.items()},
        absent=design.absent,
        levels=levels_of(design),
        seasons=[series.name for series in design.series if series.harmonics],
        left_out=[
            {"when": stretch.text, "start": stretch.start, "end": stretch.end, "why": stretch.why}
            | {"observations": rows.to_dict("records")}
            for stretch, rows in design.left_out
        ],
        steps=[vars(step) | {"measured": is_measured(step, design.table)} for step in design.steps],
        assumptions=study.assumptions,
        data_notes=design.observations.notes,
        data_warnings=design.warnings,
    )


def _inputs(design: Design) -> dict[str, InputSummary]:
    """Each with enough points to draw it up to the horizon."""
    (start, *_, horizon), found = design.calendar.edges, {}
    for condition, unit in design.units.items():
        for given, curve in zip(design.study.inputs, unit.curves.values(), strict=True):
            knots = curve.starts[(curve.starts > start) & (curve.starts < horizon)]
            times = np.sort(
                [start, horizon, min(curve.end, horizon), *knots, *np.nextafter(knots, -np.inf)]
            )
            times = times[np.unique(np.linspace(0, len(times) - 1, MAX_DRAWN).astype(int))]
            found[str(Key(given.name).under(condition))] = InputSummary.of(
                about=design.model.about[given.name],
                between=given.between,
                after=given.after,
                end=curve.end,
                times=times,
                values=curve.at(times)[0],
            )
    return found


def _parameters(problem: Problem, fit: LeastSquaresFit, summary: Summary) -> pd.DataFrame:
    design, at_best = problem.design, problem.quantities(fit.values[None])
    loose = {name for name, note in zip(problem.names, fit.notes, strict=True) if note}
    rows = {
        e.name: summary.least_squares.estimates[e.name].to_json()
        | {"prior": str(e.prior or "") if summary.posterior else "", "about": e.about}
        for e in design.estimates
    } | {
        name: {
            "value": None if names_in(tree) & loose and np.isnan(se) else at_best[name][0],
            "se": se,
            "note": "",
            "prior": "",
            "about": " ".join(str(design.study.document["derive"][design.key(name).name]).split()),
        }
        for (name, tree), se in zip(
            design.derived.items(), fit.derived_errors.values(), strict=True
        )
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
                "published": published.get(design.key(name).name),
            }
            for name, row in rows.items()
        ]
    )
    if design.conditions:
        table["condition"] = [design.key(name).condition for name in rows]
    return table.astype({name: float for name in table if table[name].isna().all()})
