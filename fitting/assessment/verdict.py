"""One word for how far a run can be trusted, with the reasons and what to do about each."""

from collections.abc import Iterator

from fitting.assessment.patterns import MIN_LENGTH
from fitting.assessment.prior_influence import SENSITIVE
from fitting.design.troubles.advice import described
from fitting.execution.status import CONVERGED
from fitting.messages import Message
from fitting.summary.checks import Reason, Verdict
from fitting.summary.run import Summary
from fitting.wording import chance, listing, number

RELIABLE, TENTATIVE, UNUSABLE = "reliable", "tentative", "unusable"

# With these limits at most 1 in 20 fits of a right model is said to miss its data.
DOUBTFUL_P, ODD_P, HOPELESS_P = 0.02, 0.005, 0.001
MAX_FAILED_DRAWS = 0.05  # of the projection's; any at all make it tentative
MAX_FAILED_SOLVES = 0.01  # of the sampler's proposals
MAX_HIGH_K_SHARE = 0.2
MIN_BACKTEST_COVERAGE = 0.75  # of 95% bands
MIN_MODEL_WEIGHT = 0.002  # a learned trend, at its prior odds, made the data 20 times as probable
MOST = 0.9  # of the starts

MISFITS = ("misses_data", "misses_shape", "misses_cycle", "misses_outlier", "trend_outdoes_model")

Reasons = Iterator[tuple[str, Message]]  # the level, and a message whose remedy is the advice


def verdict(summary: Summary) -> Verdict:
    """The worst level among the reasons. It needs nothing but the run's summary."""
    checks = (_computation, _search, _solutions, _fit, _priors, _forecasts)
    found = [reason for check in checks for reason in check(summary)]
    reasons = [
        Reason(level=level, finding=why.finding, advice=why.remedy.text, code=why.code)
        for level, why in (_troubles_first(summary, found) if summary.troubles else found)
    ]
    reasons.sort(key=lambda reason: reason.level != UNUSABLE)
    return Verdict(level=reasons[0].level if reasons else RELIABLE, reasons=reasons)


def _troubles_first(summary: Summary, found: list[tuple[str, Message]]) -> Reasons:
    """What is wrong with a series takes the place, and the level, of the misfits that it causes."""
    troubled = {each.series for each in summary.troubles}
    levels = {level for level, why in found if _blamed(why) & troubled}
    words = described(summary.troubles, summary.study.time_unit)
    why = Message("troubled_fit", found=words)
    yield UNUSABLE if UNUSABLE in levels else TENTATIVE, why
    for level, why in found:
        if others := sorted(_blamed(why) - troubled):
            yield level, why.updated(series=others)
        elif not _blamed(why) and why.code != "leans_on_observations":
            yield level, why


def _blamed(why: Message) -> set[str]:
    """The series that a reason says the model misses."""
    return set(why.arguments["series"]) if why.code in MISFITS else set()


def _computation(summary: Summary) -> Reasons:
    if summary.simulated_data:
        yield TENTATIVE, Message("simulated_data")
    if summary.status != CONVERGED:
        yield UNUSABLE, Message("not_converged")
    if not summary.sampling:
        yield TENTATIVE, Message("least_squares_alone")
    elif summary.wall:
        yield TENTATIVE, Message("walled_off", wall=summary.wall)
    elif summary.sampling.failed_solves > MAX_FAILED_SOLVES * summary.sampling.solves:
        yield TENTATIVE, Message("failed_solves")
    if summary.structure_untested:
        yield TENTATIVE, Message("structure_doubtful", finding=Message("structure_untested"))
    if failed := summary.projection.failed_share:
        level = UNUSABLE if failed > MAX_FAILED_DRAWS else TENTATIVE
        yield level, Message("failed_draws", percent=100 * failed)


def _search(summary: Summary) -> Reasons:
    fit = summary.least_squares
    if fit.sure is None:
        return
    if fit.starts_at_best == 1:
        yield TENTATIVE, Message("best_found_once", starts=fit.starts)
    elif not summary.posterior and (not fit.sure or fit.starts_at_best < MOST * fit.starts):
        yield TENTATIVE, Message("many_optima", hits=fit.starts_at_best, starts=fit.starts)


def _solutions(summary: Summary) -> Reasons:
    if modes := summary.modes:
        described = _contrast([each.medians for each in modes])
        parts = [
            f"{chance(m.weight)} near {text}" for m, text in zip(modes, described, strict=True)
        ]
        yield TENTATIVE, Message("separate_modes", count=len(modes), modes="; ".join(parts))
    elif (others := summary.least_squares.other_optima) and not summary.posterior:
        best = {name: found.value for name, found in summary.least_squares.estimates.items()}
        optima = _contrast([best, *(each.values for each in others)])
        yield TENTATIVE, Message("equal_optima", count=len(optima), optima="; ".join(optima))
    if names := summary.running_totals:
        yield TENTATIVE, Message("accumulating_state", series=names)


def _contrast(points: list[dict[str, float | None]]) -> list[str]:
    """Each point, by the few parameters in which they differ most."""

    def spread(name: str) -> float:
        values = [point[name] or 0.0 for point in points]
        return (max(values) - min(values)) / (max(map(abs, values)) or 1.0)

    most = [name for name in sorted(points[0], key=spread, reverse=True)[:3] if spread(name) > 0.1]
    names = [name for name in points[0] if name in most] or [max(points[0], key=spread)]
    return [listing(f"`{name}` = {number(point[name])}" for name in names) for point in points]


def _fit(summary: Summary) -> Reasons:
    overall = summary.goodness_of_fit.overall
    if names := _missed(summary, "p_value", DOUBTFUL_P):
        yield _level(summary, "p_value"), Message("misses_data", series=names)
    if names := _missed(summary, "autocorrelation_p_value", DOUBTFUL_P):
        yield _level(summary, "autocorrelation_p_value"), Message("misses_shape", series=names)
    if names := _missed(summary, "cycle_p_value", ODD_P):
        yield TENTATIVE, Message("misses_cycle", series=names)
    if names := _missed(summary, "outlier_p_value", ODD_P):
        yield TENTATIVE, Message("misses_outlier", series=names)
    if summary.posterior and overall.autocorrelation_p_value is None:
        yield TENTATIVE, Message("too_short_to_check", least=MIN_LENGTH)
    if loo := summary.loo:
        count = summary.goodness_of_fit.overall.observations
        if loo.high_pareto_k > MAX_HIGH_K_SHARE * count:
            yield TENTATIVE, Message("leans_on_observations", count=loo.high_pareto_k)


def _missed(summary: Summary, key: str, limit: float) -> list[str]:
    """The series whose p-value `key` is below the limit; all, if only that of all together is."""
    series, overall = summary.goodness_of_fit.series, summary.goodness_of_fit.overall
    values = {k: p for k, found in series.items() if (p := getattr(found, key)) is not None}
    # Each series is a test, and so are all together; the tests share the limit.
    tests = len(values) + (len(values) > 1)
    missed = [name for name, p in values.items() if tests * p < limit]
    return missed or (list(values) if values and tests * getattr(overall, key) < limit else [])


def _level(summary: Summary, key: str) -> str:
    return UNUSABLE if _missed(summary, key, HOPELESS_P) else TENTATIVE


def _priors(summary: Summary) -> Reasons:
    posterior = summary.posterior
    every = posterior | (summary.pooling.population if summary.pooling else {})
    if conflicts := [name for name, found in every.items() if found.prior_conflict]:
        yield TENTATIVE, Message("prior_conflict", names=conflicts)
    outlook = summary.projection.series
    if leaning := [k for k, v in outlook.items() if (v.prior_sensitivity or 0) > SENSITIVE]:
        if drivers := dict.fromkeys(k for name in leaning for k in list(outlook[name].drivers)[:1]):
            yield TENTATIVE, Message("leans_on_priors_of", series=leaning, drivers=list(drivers))
        else:
            yield TENTATIVE, Message("leans_on_priors", series=leaning)


def _forecasts(summary: Summary) -> Reasons:
    weights = {k: v.model_weight for k, v in (summary.forecast or {}).items()}
    if outdone := [name for name, weight in weights.items() if weight < MIN_MODEL_WEIGHT]:
        yield TENTATIVE, Message("trend_outdoes_model", series=outdone)
    series = summary.backtest.series
    if beaten := [name for name, found in series.items() if found.best != "model"]:
        yield TENTATIVE, Message("baseline_wins", series=beaten)
    if narrow := [k for k, v in series.items() if v.coverage["model"] < MIN_BACKTEST_COVERAGE]:
        yield TENTATIVE, Message("backtests_missed", series=narrow)
    refits = summary.backtest.refits
    if failed := sum(refit.status != CONVERGED for refit in refits):
        yield TENTATIVE, Message("backtests_not_converged", failed=failed, refits=len(refits))
