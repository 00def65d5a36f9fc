"""A methods paragraph for a paper, made from a run's summary, and the works that it cites."""

from fitting.execution.status import CONVERGED
from fitting.results.run import Run
from fitting.summary.run import Summary
from fitting.text.sentences import omissions
from fitting.text.times import dates, duration, instant, on_calendar
from fitting.wording import chance, counted, listing, number

OVER = {"point": "the value", "mean": "the period mean", "total": "the period total"}
MAX_SERIES = 6  # that are described one by one

LMFIT = "Newville M and others. LMFIT. Zenodo. doi:10.5281/zenodo.598352"
FOR_SAMPLING = (
    "Foreman-Mackey D, Hogg DW, Lang D, Goodman J (2013). emcee: the MCMC hammer. Publications "
    "of the Astronomical Society of the Pacific 125, 306–312. doi:10.1086/670067",
    "Kumar R, Carroll C, Hartikainen A, Martin O (2019). ArviZ a unified library for exploratory "
    "analysis of Bayesian models in Python. Journal of Open Source Software 4(33), 1143. "
    "doi:10.21105/joss.01143",
    "Foreman-Mackey D (2016). corner.py: scatterplot matrices in Python. Journal of Open Source "
    "Software 1(2), 24. doi:10.21105/joss.00024",
)


def paragraph(run: Run) -> str:
    summary = run.results
    parts = [*_problem(summary, coverage(run)), *_estimation(summary), *_projection(summary)]
    provenance = summary.provenance
    version = provenance.versions["allerfit"]
    return " ".join([*parts, f"The analysis used allerfit {version}, seed {provenance.seed}."])


def references(summary: Summary) -> list[str]:
    version, source = summary.provenance.versions["allerfit"], summary.study.source
    sampling = FOR_SAMPLING if summary.posterior else ()
    return [*filter(None, [source]), f"allerfit, version {version} (software).", LMFIT, *sampling]


def coverage(run: Run) -> str:
    """The time that the data cover: `2010–2017`, or `day 0 to day 14`."""
    summary, rows = run.results, run.observations
    start, end = rows["start"].min(), rows["end"].max()
    if on_calendar(summary.study, start) and (rows["start"] < rows["end"]).all():
        return dates(summary.study, start, end)
    return f"{instant(summary.study, start)} to {instant(summary.study, end)}"


def _problem(summary: Summary, covered: str) -> list[str]:
    study, fitted = summary.study, summary.goodness_of_fit
    kind = "simulated observation" if summary.simulated_data else "observation"
    described = [
        f"`{name}` as {OVER[series.over]} of `{series.expression}` with "
        f"{series.noise_model.title} errors"
        for name, series in study.series.items()
        if name in fitted.series
    ]
    if (others := len(described) - MAX_SERIES) > 0:
        described[MAX_SERIES:] = [f"{others} more as the study file states"]
    states = len({study.key(name).name for name in study.states})
    return [
        f"We fitted the model “{study.model}” "
        f"({counted(states, 'ordinary differential equation')}) to "
        f"{counted(fitted.overall.observations, kind)} of {len(fitted.series)} series "
        f"({covered}).",
        f"We modelled {listing(described)}.",
        *(f"A smooth yearly cycle multiplied `{name}`." for name in study.seasons),
        *omissions(summary),
        "The equations were solved by an adaptive Dormand–Prince method, or by a Rosenbrock "
        "method where they were stiff.",
    ]


def _estimation(summary: Summary) -> list[str]:
    best, versions = summary.least_squares, summary.provenance.versions
    parts = [
        f"We estimated {counted(len(best.estimates), 'parameter')} by maximum likelihood with "
        f"lmfit {versions['lmfit']}, from {counted(best.starts, 'starting point')}, of which "
        f"{best.starts_at_best} reached the best optimum."
    ]
    if fixed := len(summary.study.fixed):
        parts.append(f"We fixed {counted(fixed, 'other')}, as tabulated in this report.")
    if sampling := summary.sampling:
        found = [summary.posterior[name] for name in best.estimates]
        rhats = [each.rhat_ensembles for each in found]
        sizes = [size for each in found for size in (each.ess_bulk, each.ess_tail)]
        parts.append(
            f"We then sampled the posterior, under the priors tabulated in this report, with emcee "
            f"{versions['emcee']}: {sampling.ensembles} separately started ensembles, "
            f"{sampling.walkers} walkers in all, each for {sampling.steps:,} steps after "
            f"{sampling.warm_up_steps:,} of warm-up, with proposals from a mixture fitted "
            "during warm-up and then held fixed."
        )
        if None not in rhats + sizes:
            rhat, size = max(filter(None, rhats)), min(filter(None, sizes))
            parts.append(
                f"The largest rank-normalised R-hat across ensembles was {rhat:.3f} and the "
                f"smallest bulk or tail effective sample size {number(size)} (arviz-stats "
                f"{versions['arviz-stats']})."
            )
        parts.append(
            "We checked the fit by posterior predictive p-values and Pareto-smoothed "
            "leave-one-out cross-validation, and the influence of the priors by power scaling."
        )
        sources = [each.identified for each in found]
        parts.append(
            f"Of the estimated parameters, the data informed {sources.count('data')}; "
            f"{sources.count('weak')} came mostly from the prior, and "
            f"{sources.count('structural')} could not be identified from these series."
        )
    if summary.status != CONVERGED:
        parts.append("THE FIT DID NOT CONVERGE, and its results should not be reported.")
    return parts


def _projection(summary: Summary) -> list[str]:
    span = duration(summary.study, summary.study.horizon)
    if not summary.posterior:
        return [f"We projected the fitted curve {span} past the data, without uncertainty."]
    parts = [
        f"We projected {summary.projection.draws:,} posterior draws {span} past the data, "
        "and report medians with equal-tailed intervals, conditional on the model."
    ]
    if forecasts := summary.forecast:
        weights = [f"{chance(found.model_weight)} for `{k}`" for k, found in forecasts.items()]
        learned = any(found.trend == "learned" for found in forecasts.values())
        parts.append(
            "To allow for a wrong model, the forecast averages it with a damped trend by their "
            "marginal likelihoods. The trend's prior was "
            + ("learned from real yearly health series. " if learned else "vague. ")
            + f"The model's weight was {listing(weights[:MAX_SERIES])}."
        )
    if summary.scenarios:
        parts.append("Scenarios were compared with the baseline draw by draw.")
    return parts
