"""What `allerfit assess` found, in plain sentences for the terminal and the report."""

from fitting.assessment.baselines import MIN_HISTORY
from fitting.execution.status import CONVERGED
from fitting.summary.estimates import Profile
from fitting.summary.run import Summary
from fitting.text.times import dates, instant
from fitting.wording import distinct, listing, notice, number


def edges(profile: Profile) -> list[str]:
    """The ends of an interval: each a number, `unbounded` or `undetermined`."""
    ends = [profile.lower, profile.upper]
    if isinstance(profile.lower, str) or isinstance(profile.upper, str):
        return [end if isinstance(end, str) else number(end) for end in ends]
    return distinct(None, profile.lower, profile.upper)[1:]


def backtest_sentences(summary: Summary) -> list[str]:
    lines = []
    for name, found in summary.backtest.series.items():
        crps, count = found.crps, found.forecasts
        outcome = f"a simple baseline, the {found.best}, forecast BETTER than the model"
        if found.best == "model":
            outcome = "the model forecast better than both baselines"
        errors = ", ".join(f"{method} {number(score)}" for method, score in crps.items())
        lines.append(
            f"{name}: {outcome}. Average error (CRPS): {errors}. The model's 95% bands held "
            f"{round(count * found.coverage['model'])} of the {count} values forecast."
        )
        if "forecast" in crps:
            held = round(count * found.coverage["forecast"])
            lines[-1] += f" Those of the forecast, which allows for a wrong model, held {held}."
    if untested := [k for k in summary.study.series if k not in summary.backtest.series]:
        lines.append(
            f"No backtest of {listing(untested)}: it needs a fit to {MIN_HISTORY} or more "
            "observations of a series, and a later one to forecast."
        )
    if summary.backtest.series and not summary.posterior:
        lines.append("After least squares the bands hold the noise alone, and so are too narrow.")
    return lines


def loo_sentence(summary: Summary) -> str:
    exact = summary.exact_loo
    if exact is None or summary.loo is None:
        return "Leave-one-out needs a sampled run, not least squares."
    if not exact.refits:
        return "Leave-one-out needed no exact refits."
    done = sum(refit.status == CONVERGED for refit in exact.refits)
    text = (
        f"With exact refits for {done} of the observations, the leave-one-out score (elpd) is "
        f"{number(exact.elpd)} ± {number(exact.se, 2)}; the quick estimate was "
        f"{number(summary.loo.elpd)}."
    )
    if left := exact.high_pareto_k:
        text += f" It is still in doubt for {left} of them."
    return text


def unconverged_refits(summary: Summary) -> list[str]:
    backtests = [
        (
            f"to the data up to {instant(summary.study, refit.origin)}",
            refit,
            "Do not rely on the backtest.",
        )
        for refit in summary.backtest.refits
    ]
    omissions = [
        (f"without {r.series} of {dates(summary.study, r.start, r.end)}", r, "It was not used.")
        for r in (summary.exact_loo.refits if summary.exact_loo else [])
    ]
    return [
        " ".join([f"The refit {which} has {refit.status.upper()}.", *refit.shortfalls, result])
        for which, refit, result in backtests + omissions
        if refit.status != CONVERGED
    ]


def findings(summary: Summary) -> list[str]:
    """All of it, for the terminal."""
    profiles, verdict = summary.profiles, summary.verdict
    intervals = [
        f"{name}: {' to '.join(edges(found))}" for name, found in profiles.parameters.items()
    ]
    return [
        *notice(summary.simulated_data),
        "What the data alone allow (95% profile likelihood intervals):",
        *(f"  {line}" for line in (*intervals, profiles.note) if line),
        "Backtest:",
        *(f"  {line}" for line in backtest_sentences(summary)),
        loo_sentence(summary),
        *unconverged_refits(summary),
        " ".join([f"Verdict: {verdict.level}.", *(r.finding for r in verdict.reasons)]),
    ]
