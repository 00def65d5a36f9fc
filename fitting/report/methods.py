"""A methods paragraph for a paper, made from a run's summary, and the works that it cites."""

from fitting.execution.status import CONVERGED
from fitting.results.run import Run
from fitting.summary.estimates import Pooling, Sampling
from fitting.summary.run import Summary
from fitting.text.sentences import omissions
from fitting.text.times import dates, duration, instant, on_calendar
from fitting.wording import chance, counted, listing, number

OVER = {"point": "the value", "mean": "the period mean", "total": "the period total"}
MAX_SERIES = 6  # that are described one by one

LMFIT = "Newville M and others. LMFIT. Zenodo. doi:10.5281/zenodo.598352"
EMCEE = (
    "Foreman-Mackey D, Hogg DW, Lang D, Goodman J (2013). emcee: the MCMC hammer. Publications "
    "of the Astronomical Society of the Pacific 125, 306–312. doi:10.1086/670067"
)
FOR_DRAWS = (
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
    sampling = [EMCEE] if _by_emcee(summary) else []
    sampling += FOR_DRAWS if summary.posterior else ()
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


def _by_emcee(summary: Summary) -> bool:
    """A run that names no engine is older than emcee's part in pooling."""
    sampling = summary.sampling
    return sampling is not None and (sampling.engine == "emcee" or not summary.pooling)


def _least_squares(summary: Summary) -> str:
    best, lmfit = summary.least_squares, f"lmfit {summary.provenance.versions['lmfit']}"
    pooled = "from this group's data alone" if summary.group else "without the population"
    climber = (
        lmfit if best.sure is None else "allerfit's trust-region search"
    )  # None in release 1.0
    return (
        f"We estimated {counted(len(best.estimates), 'parameter')} by maximum likelihood"
        f"{f', {pooled}' if summary.pooling else ''}: {climber} climbed from "
        f"{counted(best.starts, 'starting point')}, of which {best.starts_at_best} reached the "
        f"best optimum. That was refined with {lmfit} for the parameters of the model, and with "
        "SciPy for any of the noise alone."
    )


def _pooling(pooling: Pooling, member: str) -> str:
    spreads = pooling.spreads
    clauses = [
        f"`{name}` varied between them, as a normal distribution on the {pooling.scales[name]} "
        "scale whose centre and standard deviation were estimated"
        if name in spreads
        else f"`{name}` was shared by all"
        for name in pooling.population
        if name not in spreads.values()
    ]
    return f"We pooled {counted(pooling.members, member)} in one model: {'; '.join(clauses)}."


def _sampler(summary: Summary, sampling: Sampling) -> str:
    emcee = f"emcee {summary.provenance.versions['emcee']}"
    chains = f"each for {sampling.steps:,} steps after {sampling.warm_up_steps:,} of warm-up"
    if not summary.pooling:
        return (
            f"We then sampled the posterior, under the priors tabulated in this report, with "
            f"{emcee}: {sampling.ensembles} separately started ensembles, {sampling.walkers} "
            f"independent walkers in all, {chains}. The moves were allerfit's Metropolis–Hastings "
            "proposals, from a mixture fitted during warm-up and then held fixed."
        )
    engine = f"run as a move of {emcee}" if _by_emcee(summary) else "without emcee"
    return (
        "We sampled the joint posterior, under the priors tabulated in this report, by allerfit's "
        f"Metropolis-within-Gibbs sweeps, {engine}. We kept {sampling.walkers} independent "
        f"walkers, {chains}, and split them into {sampling.ensembles} ensembles to compare."
    )


def _estimation(summary: Summary) -> list[str]:
    best, versions = summary.least_squares, summary.provenance.versions
    parts = [_least_squares(summary)]
    if fixed := len(summary.study.fixed):
        parts.append(f"We fixed {counted(fixed, 'other parameter')}, as tabulated in this report.")
    if summary.pooling:
        parts.append(_pooling(summary.pooling, "group" if summary.group else "condition"))
    if sampling := summary.sampling:
        parts.append(_sampler(summary, sampling))
        found = [summary.posterior[name] for name in best.estimates]
        judged = [*found, *(summary.pooling.population.values() if summary.pooling else ())]
        rhats = [each.rhat_ensembles for each in judged]
        sizes = [size for each in judged for size in (each.ess_bulk, each.ess_tail)]
        if None not in rhats + sizes:
            rhat, size = max(filter(None, rhats)), min(filter(None, sizes))
            parts.append(
                "Among the parameters in this report, the largest rank-normalised R-hat across "
                f"ensembles was {rhat:.3f} and the smallest bulk or tail effective sample size "
                f"{number(size)} (arviz-stats {versions['arviz-stats']})."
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
            "To allow for a wrong model, the forecast averages it with a damped trend, which may "
            "jump, by their marginal likelihoods. The trend's prior was "
            + ("learned from real yearly health series. " if learned else "vague. ")
            + f"The model's weight was {listing(weights[:MAX_SERIES])}."
        )
    if summary.scenarios:
        parts.append("Scenarios were compared with the baseline draw by draw.")
    return parts
