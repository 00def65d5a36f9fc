"""A run's findings in plain sentences, for the terminal, a notebook and the report."""

import re
from collections.abc import Mapping
from typing import Any

from fitting.assessment.verdict import UNUSABLE
from fitting.execution.status import CONVERGED
from fitting.summary.outlook import Course, ScenarioSummary
from fitting.summary.records import Interval
from fitting.summary.run import InputSummary, Summary
from fitting.text.times import calendar_ends, duration, instant, on_calendar, when
from fitting.text.told import told
from fitting.wording import (
    chance,
    counted,
    distinct,
    listing,
    notice,
    number,
    quoted_list,
)

PINNED, SLIGHT = 0.5, 0.2  # shares by which an interval narrows
TAIL = 0.025  # beyond each end of an interval
MAX_ADVICE = 3  # next steps
MAX_SERIES = 24
OPEN = 0.1  # a direction is open while both have a higher probability than this


def interval(found: Interval, unit: str = "", level: str | None = "") -> str:
    """`6.3% of children (5.9 to 6.7)`. With no `level`, the interval only sets the rounding."""
    median, low, high = distinct(found.median, found.low, found.high)
    text = f"{median}{'' if unit.startswith('%') or not unit else ' '}{unit}"
    return text if found.low is None or level is None else f"{text} ({level}{low} to {high})"


def conditional(summary: Summary) -> str:
    """The caveat that goes beside every projection."""
    if not summary.posterior:
        return (
            "This is one curve, with no measure of uncertainty, and is conditional on the model. "
            "Others that fit the data about as well may end far from it."
        )
    return "Bands are conditional on the model: they do not allow for its being wrong."


def caveat(summary: Summary) -> str:
    """What rests on the model."""
    if not summary.forecast:
        return "Projections are conditional on the model."
    return (
        "The forecast allows for a wrong model. The model's projections, the questions and the "
        "effects of scenarios do not: they are conditional on the model."
    )


def next_steps(summary: Summary) -> list[str]:
    """The advice of the verdict's worst reasons, and which numbers to plan on."""
    steps = list(dict.fromkeys(reason.advice for reason in summary.verdict.reasons))[:MAX_ADVICE]
    usable = summary.status == CONVERGED and (summary.forecast or summary.verdict.level != UNUSABLE)
    if usable and summary.posterior and not summary.simulated_data:
        steps.append("Plan for the whole 95% interval, and fit again when new data arrive.")
    return steps


def omissions(summary: Summary) -> list[str]:
    """The series that the data lack, the stretches not fitted, the inputs past their ends, the
    steps and the population."""
    study, lines = summary.study, []
    if absent := study.absent:
        lines.append(
            f"The data have no {quoted_list(absent)}, so there is no result for it, and no answer "
            "to a question about its course."
        )
    for stretch in study.left_out:
        if count := len(stretch.observations):
            why = f" ({stretch.why})" if stretch.why else ""
            lines.append(f"Not fitted: {counted(count, 'observation')} of {stretch.when}{why}.")
    alike = {
        beyond(summary, study.key(name).name, given): None for name, given in study.inputs.items()
    }
    return lines + list(alike) + told(summary)


def beyond(summary: Summary, name: str, given: InputSummary) -> str:
    """What is assumed of an input past its end."""
    rule = {"last": "keep its last value", "repeat": "repeat its last year"}.get(str(given.after))
    assumed = rule or f"be {number(float(given.after), 6)}"
    return f"From {instant(summary.study, given.end)} on, the input `{name}` is taken to {assumed}."


def weight(summary: Summary, name: str) -> str:
    """How much of a forecast is the model's, and what the model alone says."""
    assert summary.forecast
    found, end = summary.forecast[name], summary.projection.series[name].end
    trend = {
        "learned": "a trend that wanders as real health series have",
        "own": "a trend that wanders as this series itself has",
    }[found.trend]
    alone = "has no solution" if end.median is None else f"projects {interval(end)}"
    return (
        f"The model earned {chance(found.model_weight)} of the weight; the rest goes to "
        f"{trend}. The model alone {alone}."
    )


def course(summary: Summary, name: str, found: Course) -> str:
    """Where one series is heading, by the forecast or by the model's projection."""
    series = summary.study.series[name]
    now, end = found.now, found.end
    if end.median is None:
        return "beyond what can be computed: the model has no solution up to the horizon."
    # A binomial series is projected as a probability, whatever unit its counts have.
    lead, unit = ("proportion of ", "") if series.noise_model.out_of_n else ("", series.unit)
    if (now.start, now.end) == (end.start, end.end):  # the horizon is 0
        level, last = interval(end, unit, "95% interval "), when(summary.study, end.start, end.end)
        return f"to an estimated {lead}{level} {last}, where the data end."
    percent = "%" if unit.startswith("%") else ""
    whole = end.end - end.start
    scaled = series.over == "total" and now.end - now.start < 0.999 * whole
    note = f", scaled to {duration(summary.study, whole)}," if scaled else ""
    text = (
        f"from an estimated {lead}{interval(now, unit, None)} "
        f"{when(summary.study, now.start, now.end)}{note} "
        f"to {interval(end, percent, '95% interval ')} {when(summary.study, end.start, end.end)}."
    )
    if (higher := found.probability_higher) is not None:
        doubt = ", so it may rise or fall" if OPEN < higher < 1 - OPEN else ""
        if end.low is not None and end.high is not None and now.median is not None:
            inside = end.low < now.median < end.high
            if inside and not TAIL < higher < 1 - TAIL:
                doubt = ": where it starts is uncertain too, and a high start means a high end"
            elif not inside and 2 * TAIL < higher < 1 - 2 * TAIL:
                doubt = ", since where it starts is uncertain too"
        text += f" The probability that it ends higher is {chance(higher)}{doubt}."
    return text


def averted_unit(summary: Summary, scenario: ScenarioSummary, name: str) -> str:
    """Of a series summed over time: `cases`, or `person-years`."""
    series = summary.study.series[name]
    time = scenario.series[name].time_unit or summary.study.time_unit
    unit = series.unit
    if scenario.series[name].measure == "cases" or (unit, series.over) == ("cases", "total"):
        return "cases"
    if series.noise_model.out_of_n:
        return f"{time}s for each person"
    if unit.startswith("%"):
        return f"person-{time}s for each 100{unit.removeprefix('%').removeprefix(' of')}"
    if unit == "people":
        return f"person-{time}s"
    return unit if series.over == "total" else f"{unit or 'unit'} × {time}s"


def horizon(summary: Summary, name: str) -> str:
    """Where the projection of a series stops: `the end of 2037`, or `day 90`."""
    last = summary.projection.series[name].end
    if last.start < last.end and on_calendar(summary.study, last.end):
        return f"the end of {calendar_ends(last.start, last.end)[-1]}"
    return instant(summary.study, last.end)


def effect(summary: Summary, scenario: ScenarioSummary, name: str) -> str:
    """What one scenario does to one series."""
    found, unit = scenario.series[name], averted_unit(summary, scenario, name)
    averted, verb = found.averted, "averts"
    if averted.median is None:
        return "could not be solved."
    if not (averted.low or averted.median or averted.high):
        return "makes no difference."
    if averted.median < 0:
        low, high = (end and -end for end in (averted.high, averted.low))
        averted, verb = Interval.of(low=low, median=-averted.median, high=high), "adds"
    text = f"{verb} {interval(averted, unit, '95% interval ')} by {horizon(summary, name)}"
    if (share := found.averted_share.median) is not None:
        text += f", {number(float(f'{abs(100 * share):.2g}'))}% of the baseline"
    if (benefit := found.probability_of_benefit) is not None:
        text += f". The probability of a benefit is {chance(benefit)}"
        if (averted.low or 0) < 0 < (averted.high or 0):
            opposite = "harm" if verb == "averts" else "a benefit"
            text += f", and the interval goes below zero because {opposite} is possible"
    return text + "."


def assumed_questions(summary: Summary) -> list[str]:
    """Those that name a quantity which the data did not fix."""
    loose = {
        summary.study.key(k).name for k, v in summary.posterior.items() if v.identified != "data"
    }
    questions = summary.study.questions.items()
    return [text for text, comparison in questions if loose & set(re.findall(r"\w+", comparison))]


def learned(summary: Summary) -> list[str]:
    """Which parameters the data pin down, and which they do not."""
    posterior, estimated = summary.posterior, summary.least_squares.estimates
    published = [name for name in estimated if name in summary.study.published]
    sentences = []
    for source, text in (
        ("data", "The data narrow down {}: those estimates owe more to them than to the prior."),
        ("weak", "The data say little about {}: those estimates are mostly the prior."),
        ("structural", "No amount of these series could fix {}."),
    ):
        if found := [k for k, v in posterior.items() if v.identified == source]:
            sentences.append(text.format(quoted_list(found)))
    if posterior and published:
        fixed = [name for name in published if posterior[name].identified == "data"]
        ends = [
            (posterior[k].low, summary.study.published[k], posterior[k].high) for k in published
        ]
        inside = sum(a <= x <= b for a, x, b in ends if a is not None and b is not None)
        sentences.append(
            f"Of the {counted(len(published), 'published value')} estimated here, these data pin "
            f"down {quoted_list(fixed) or 'none'}. The 95% interval holds the published value for "
            f"{inside} of {len(published)}, which confirms little where an interval is wide."
        )
    return sentences


def further(summary: Summary, name: str) -> str:
    """The data that would pin a parameter down, for a cell of a table."""
    if (found := summary.further_data.get(name)) is None:
        return ""
    if summary.posterior[name].identified == "data" and found.narrowing < PINNED:
        return "the data already inform it"
    if found.narrowing < SLIGHT:
        return "only measuring it"
    gain = f"{round(20 * found.narrowing) * 5}% narrower"
    if not found.states:
        return f"more of the same series ({gain})"
    own = {str(summary.study.key(state).as_state): state for state in summary.study.states}
    states = quoted_list(own.get(shown, shown) for shown in found.states)
    if found.narrowing < PINNED:
        return f"measuring it, or in part {states} ({gain})"
    return f"a series of {states} ({gain})"


def what_changed(changes: Mapping[str, Any]) -> list[str]:
    """In the observations, the study and the model."""
    counts = changes["observations"]
    rows = [f"{counted(count, 'observation')} {kind}" for kind, count in counts.items() if count]
    sentences = [f"{listing(rows)}." if rows else "The observations are the same."]
    if changes["study_changed"]:
        sentences.append(f"The study changed in {quoted_list(changes['study_changes'])}.")
    if changes["model_changed"]:
        sentences.append("The model changed.")
    if not changes["study_changed"] and not changes["model_changed"]:
        sentences.append("The study and the model are the same.")
    return sentences


def changed(summary: Summary, changes: Mapping[str, Any]) -> list[str]:
    """What a refit changed, in brief."""
    sentences, forecasts = what_changed(changes), changes["forecasts"]
    if surprises := sum(row["surprise"] for row in forecasts):
        sentences.append(
            f"Surprise: {surprises} of {len(forecasts)} fell outside the 95% band of the last "
            "fit's model."
        )
    elif forecasts:
        sentences.append("The new data fell inside the 95% band of the last fit's model.")
    if changes["earlier"]["status"] != CONVERGED:
        sentences.append("The last fit had not converged, so it is a poor comparison.")
    moves = changes["projection"]
    sentences += [
        f"The projection of `{name}` {when(summary.study, move['start'], move['end'])} moved "
        f"from {number(move['before'])} to {number(move['after'])}."
        for name, move in moves.items()
        if move["moved"]
    ]
    if moves and all(move["moved"] is False for move in moves.values()):
        sentences.append("No projection moved by more than chance.")
    return sentences


def headlines(summary: Summary) -> list[str]:
    """The whole run in a few lines."""
    lines = notice(summary.simulated_data)
    if summary.status != CONVERGED:
        lines.append(" ".join(["The fit has NOT CONVERGED.", *summary.shortfalls]))
    reasons = (reason.finding for reason in summary.verdict.reasons)
    lines.append(" ".join([f"Verdict: {summary.verdict.level}.", *reasons]))
    lines += omissions(summary)
    for name in list(summary.study.series)[:MAX_SERIES]:
        if found := (summary.forecast or {}).get(name):
            lines.append(f"{name}: forecast to go {course(summary, name, found)}")
            lines.append(f"  {weight(summary, name)}")
        else:
            lines.append(f"{name}: {course(summary, name, summary.projection.series[name])}")
    if (more := len(summary.study.series) - MAX_SERIES) > 0:
        lines.append(f"The run's tables have {more:,} more series.")
    lines.append(caveat(summary))
    doubts = dict.fromkeys(assumed_questions(summary), " (may rest on the priors)")
    lines += [f"{k}: {chance(p)}{doubts.get(k, '')}" for k, p in summary.questions.items()]
    for scenario in summary.scenarios:
        lines.append(f"Scenario: {scenario.name}")
        lines += [f"  {name}: {effect(summary, scenario, name)}" for name in scenario.series]
        lines += [f"  Warning: {warning}" for warning in scenario.warnings]
    return lines
