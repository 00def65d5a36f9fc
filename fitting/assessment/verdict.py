"""One word for how far a run can be trusted, with the reasons and what to do about each."""

from collections.abc import Iterator

from fitting.assessment.combinations import UNTESTED
from fitting.assessment.patterns import MIN_LENGTH
from fitting.assessment.prior_influence import SENSITIVE
from fitting.execution.status import CONVERGED
from fitting.summary.checks import Reason, Verdict
from fitting.summary.run import Summary
from fitting.wording import chance, counted, listing, number, quoted_list

RELIABLE, TENTATIVE, UNUSABLE = "reliable", "tentative", "unusable"

# With these limits at most 1 in 20 fits of a right model is said to miss its data.
DOUBTFUL_P, ODD_P, HOPELESS_P = 0.02, 0.005, 0.001
MAX_FAILED_DRAWS = 0.05  # of the projection's; any at all make it tentative
MAX_FAILED_SOLVES = 0.01  # of the sampler's proposals
MAX_HIGH_K_SHARE = 0.2
MIN_BACKTEST_COVERAGE = 0.75  # of 95% bands
MIN_MODEL_WEIGHT = 0.01
MOST = 0.9  # of the starts

# The p-value, the limits that make a fit tentative and unusable, the finding and the advice.
MISFITS = (
    (
        "p_value",
        DOUBTFUL_P,
        HOPELESS_P,
        "The model misses the data of {}: they lie further from it than their noise allows.",
        "Check the data for errors, then try another model or a noise model with more spread.",
    ),
    (
        "autocorrelation_p_value",
        DOUBTFUL_P,
        HOPELESS_P,
        "The model misses the shape of {}: the data run above it, then below it, for stretches.",
        "Look at the residuals for a trend or a season that the model lacks.",
    ),
    (
        "cycle_p_value",
        ODD_P,
        0,
        "The model misses a regular rise and fall in {}, and takes it for noise.",
        "Add the season to the model, or sum the data over whole cycles.",
    ),
    (
        "outlier_p_value",
        ODD_P,
        0,
        "The model misses one observation of {} by far more than the others.",
        "Check the largest residual for an error, or for an event that the model lacks.",
    ),
)

Reasons = Iterator[tuple[str, str, str]]  # the level, the finding, the advice


def verdict(summary: Summary) -> Verdict:
    """The worst level among the reasons. It needs nothing but the run's summary."""
    checks = (_computation, _search, _solutions, _fit, _priors, _forecasts)
    reasons = [reason for check in checks for reason in check(summary)]
    reasons.sort(key=lambda reason: reason[0] != UNUSABLE)
    return Verdict(
        level=reasons[0][0] if reasons else RELIABLE,
        reasons=[Reason(level=a, finding=b, advice=c) for a, b, c in reasons],
    )


def _computation(summary: Summary) -> Reasons:
    if summary.simulated_data:
        yield TENTATIVE, "The data are simulated.", "Fit real data before you plan on any number."
    if summary.status != CONVERGED:
        advice = "Allow more time with --max-minutes, give better guesses, or fix some parameters."
        yield UNUSABLE, "The fit did not converge, so its numbers may be wrong.", advice
    if not summary.sampling:
        finding = "Least squares gives one curve, with no uncertainty and no check of the model."
        yield TENTATIVE, finding, "Fit again without --method lsq."
    elif summary.wall:
        finding = (
            "The model cannot be solved for values right beside those that fit, so part of the "
            f"posterior is walled off and the estimates may be biased: {summary.wall}."
        )
        yield TENTATIVE, finding, "Change the model so that it holds there, or bound the priors."
    elif summary.sampling.failed_solves > MAX_FAILED_SOLVES * summary.sampling.solves:
        finding = "The model often could not be solved, and those values were taken as impossible."
        yield TENTATIVE, finding, "Check that the priors exclude values at which the model breaks."
    if UNTESTED in summary.identifiability:
        yield TENTATIVE, UNTESTED, "Use `allerfit assess` to see which parameters the data bound."
    if failed := summary.projection.failed_share:
        yield (
            UNUSABLE if failed > MAX_FAILED_DRAWS else TENTATIVE,
            f"For {number(100 * failed, 2)}% of the draws the model has no solution up to the "
            "horizon. The bands leave them out, and so are too narrow.",
            "Shorten the horizon, or bound the growth in the model.",
        )


def _search(summary: Summary) -> Reasons:
    fit = summary.least_squares
    advice = "Allow more time with --max-minutes or more --starts, or narrow the bounds."
    if fit.sure is None:
        return
    if fit.starts_at_best == 1:
        finding = f"The best fit was found only once, in {counted(fit.starts, 'start')}"
        yield TENTATIVE, f"{finding}, so a better one may well exist.", advice
    elif not summary.posterior and (not fit.sure or fit.starts_at_best < MOST * fit.starts):
        yield (
            TENTATIVE,
            f"Only {fit.starts_at_best:,} of {fit.starts:,} starts reached the best fit. Where "
            "there are so many optima, no search can rule out a better one.",
            advice,
        )


def _solutions(summary: Summary) -> Reasons:
    advice = "Rule all but one out with a prior, a bound or other data, or report each."
    if modes := summary.modes:
        described = _contrast([each.medians for each in modes])
        parts = [
            f"{chance(m.weight)} near {text}" for m, text in zip(modes, described, strict=True)
        ]
        finding = f"The posterior has {len(modes)} separate modes: {'; '.join(parts)}."
        yield TENTATIVE, f"{finding} A median or an interval mixes them.", advice
    elif (others := summary.least_squares.other_optima) and not summary.posterior:
        best = {name: found.value for name, found in summary.least_squares.estimates.items()}
        first, *rest = _contrast([best, *(each.values for each in others)])
        finding = (
            f"Least squares found {len(rest) + 1} optima that fit about equally well: {first}; "
            f"{'; '.join(rest)}. The standard errors describe the first alone."
        )
        yield TENTATIVE, finding, advice
    if names := summary.running_totals:
        yield (
            TENTATIVE,
            f"{quoted_list(names)} observes a state that only accumulates, with independent noise. "
            "If the data are running totals, the intervals are far too narrow: observe the state's "
            'rate of change instead, with over = "total" and `cumulative = true`.',
            "If each value was measured afresh, as a concentration is, the fit can stand.",
        )


def _contrast(points: list[dict[str, float | None]]) -> list[str]:
    """Each point, by the few parameters in which they differ most."""

    def spread(name: str) -> float:
        values = [point[name] or 0.0 for point in points]
        return (max(values) - min(values)) / (max(map(abs, values)) or 1.0)

    most = [name for name in sorted(points[0], key=spread, reverse=True)[:3] if spread(name) > 0.1]
    names = [name for name in points[0] if name in most] or [max(points[0], key=spread)]
    return [listing(f"`{name}` = {number(point[name])}" for name in names) for point in points]


def _fit(summary: Summary) -> Reasons:
    series, overall = summary.goodness_of_fit.series, summary.goodness_of_fit.overall
    for key, doubtful, hopeless, finding, advice in MISFITS:
        values = {k: p for k, found in series.items() if (p := getattr(found, key)) is not None}
        if not values:
            continue
        # Each series is a test, and so are all together; the tests share the limit.
        tests = len(values) + (len(values) > 1)
        least = tests * min(*values.values(), getattr(overall, key))
        if least < doubtful:
            missed = [name for name, p in values.items() if tests * p < doubtful] or list(values)
            level = UNUSABLE if least < hopeless else TENTATIVE
            yield level, finding.format(quoted_list(missed)), advice
    if summary.posterior and overall.autocorrelation_p_value is None:
        finding = f"No series has the {MIN_LENGTH} observations needed to check the model's shape."
        yield TENTATIVE, finding, "Collect more data."
    if loo := summary.loo:
        count = summary.goodness_of_fit.overall.observations
        if loo.high_pareto_k > MAX_HIGH_K_SHARE * count:
            finding = f"The fit leans heavily on each of {loo.high_pareto_k} single observations."
            yield TENTATIVE, finding, "Check the counts for errors, and collect more data."


def _priors(summary: Summary) -> Reasons:
    posterior = summary.posterior
    every = posterior | (summary.pooling.population if summary.pooling else {})
    if conflicts := [name for name, found in every.items() if found.prior_conflict]:
        finding = f"The data conflict with the prior of {quoted_list(conflicts)}."
        yield TENTATIVE, finding, "Check its units, and widen the prior unless you are sure of it."
    outlook = summary.projection.series
    if leaning := [k for k, v in outlook.items() if (v.prior_sensitivity or 0) > SENSITIVE]:
        drivers = list(
            dict.fromkeys(k for name in leaning for k in list(outlook[name].drivers)[:1])
        )
        yield (
            TENTATIVE,
            f"The projection of {quoted_list(leaning)} depends on the priors, "
            "not on the data alone.",
            "Review what the study assumes, since the data are too few to overrule it"
            + (f"; a measurement of {quoted_list(drivers)} would help most." if drivers else "."),
        )


def _forecasts(summary: Summary) -> Reasons:
    weights = {k: v.model_weight for k, v in (summary.forecast or {}).items()}
    if outdone := [name for name, weight in weights.items() if weight < MIN_MODEL_WEIGHT]:
        yield (
            TENTATIVE,
            f"A plain trend accounts for {quoted_list(outdone)} far better than the model does.",
            "Plan on the forecast, and not on the model's projection, parameters or scenarios.",
        )
    series = summary.backtest.series
    advice = "Do not prefer this projection to a simple one without other evidence."
    if beaten := [name for name, found in series.items() if found.best != "model"]:
        finding = (
            f"In backtests a simple baseline forecast {quoted_list(beaten)} better than the model."
        )
        yield TENTATIVE, finding, advice
    if narrow := [k for k, v in series.items() if v.coverage["model"] < MIN_BACKTEST_COVERAGE]:
        finding = (
            f"In backtests the 95% bands of {quoted_list(narrow)} often missed what came next."
        )
        yield TENTATIVE, finding, "Take the bands as too narrow."
    refits = summary.backtest.refits
    if failed := sum(refit.status != CONVERGED for refit in refits):
        finding = f"{failed} of the {len(refits)} refits of the backtest did not converge."
        yield TENTATIVE, finding, "Assess again with more --max-minutes."
