"""A run's findings in plain sentences, for the terminal, a notebook and the report."""

import calendar
import math
import re
from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

from fitting.units import DAYS_IN
from fitting.wording import SIMULATED_NOTICE, chance, listing, number, period, quoted_list

Summary = Mapping[str, Any]
ONE_DAY = r"\d+ \S+ \d+"


def counted(count: int, noun: str) -> str:
    """`1 start`, `2,000 starts`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def distinct(median: float | None, low: float | None, high: float | None) -> list[str]:
    """The three to three digits, or to as many more as it takes to tell the ends apart."""
    digits = next((n for n in range(3, 7) if number(low, n) != number(high, n)), 3)
    return [number(value, digits) for value in (median, low, high)]


def interval(found: Mapping[str, Any], unit: str = "", level: str = "") -> str:
    """`6.3% of children (5.9 to 6.7)`."""
    median, low, high = distinct(found["q50"], found.get("q2.5"), found.get("q97.5"))
    text = f"{median}{'' if unit.startswith('%') or not unit else ' '}{unit}"
    return text if found.get("q2.5") is None else f"{text} ({level}{low} to {high})"


def reading(value: float | None, suppressed: bool | None) -> str:
    """An observation in full: `1,204`, or `below 5`."""
    return f"{'below ' if suppressed else ''}{number(value, 9)}"


def duration(summary: Summary, length: float) -> str:
    """`20 years`, or `1 week` where the study counts it as a fraction of a year."""
    unit = summary["study"]["time_unit"]
    for other in (unit, "month", "week", "day"):
        count = length * DAYS_IN[unit] / DAYS_IN[other]
        if math.isclose(count, round(count), rel_tol=1e-6) and DAYS_IN[other] <= DAYS_IN[unit]:
            return counted(round(count), other)
    return f"{number(length)} {unit}s"


def on_calendar(summary: Summary, time: float) -> bool:
    """Whether `time` is a calendar year, and not a count of years since the start."""
    return summary["study"]["time_unit"] == "year" and 1000 < time < 9000


def dates(summary: Summary, found: Mapping[str, Any]) -> str:
    """`2017`, `1997–1999`, `Jul 2017 to Jun 2018`, `2 Mar 2020`; off the calendar, numbers."""
    start, end = round(found["start"], 7), round(found["end"], 7)
    first, after = round(12 * start), round(12 * end)
    if not (on_calendar(summary, start) and on_calendar(summary, end)):
        return period(start, end)
    if max(abs(12 * start - first), abs(12 * end - after)) > 1e-4:
        days = [_day(start), max(_day(start), _day(end) - timedelta(1))]
        texts = [f"{day.day} {day:%b %Y}" for day in days]
    elif first % 12 or after % 12:
        texts = [f"{date(m // 12, m % 12 + 1, 1):%b %Y}" for m in (first, max(first, after - 1))]
    else:
        return period(first // 12, after // 12)
    return " to ".join(dict.fromkeys(texts))


def _day(time: float) -> date:
    """The day that begins nearest to a decimal year."""
    year = int(time)
    return date(year, 1, 1) + timedelta(round(time % 1 * (365 + calendar.isleap(year))))


def instant(summary: Summary, time: float) -> str:
    """`2020`, or `day 34`."""
    return when(summary, {"start": time, "end": time}).partition(" ")[2]


def when(summary: Summary, found: Mapping[str, Any]) -> str:
    """`in 2037`, `on 2 Mar 2020` or `at day 34`."""
    text = dates(summary, found)
    if on_calendar(summary, found["start"]):
        return f"{'on' if re.fullmatch(ONE_DAY, text) else 'in'} {text}"
    unit = summary["study"]["time_unit"]
    return f"{'at' if found['start'] == found['end'] else 'in'} {unit} {text}"


def conditional(summary: Summary) -> str:
    """The caveat that goes beside every projection."""
    if "posterior" not in summary:
        return "This is one curve, with no measure of uncertainty, and is conditional on the model."
    return "Bands are conditional on the model: they do not allow for its being wrong."


def outlook(summary: Summary, name: str) -> str:
    """Where one series is heading."""
    found, series = summary["projection"]["series"][name], summary["study"]["series"][name]
    now, end = found["now"], found["end"]
    if end["q50"] is None:
        return "beyond what can be computed: the model has no solution up to the horizon."
    # A binomial series is projected as a probability, whatever unit its counts have.
    lead, unit = ("a proportion of ", "") if series["noise"] == "binomial" else ("", series["unit"])
    percent = "%" if unit.startswith("%") else ""
    whole = end["end"] - end["start"]
    scaled = series["over"] == "total" and now["end"] - now["start"] < 0.999 * whole
    note = f", scaled to {duration(summary, whole)}," if scaled else ""
    text = (
        f"from {lead}{interval({'q50': now['q50']}, unit)} {when(summary, now)}{note} "
        f"to {interval(end, percent, '95% interval ')} {when(summary, end)}."
    )
    if found["probability_higher"] is not None:
        text += f" The probability that it ends higher is {chance(found['probability_higher'])}."
    return text


def effect(summary: Summary, scenario: Mapping[str, Any], name: str) -> str:
    """What one scenario does to one series."""
    found, unit = scenario["series"][name], summary["study"]["series"][name]["unit"]
    time = summary["study"]["time_unit"]
    if found["measure"] == "cases":
        unit = "cases"
    elif summary["study"]["series"][name]["noise"] == "binomial":
        unit = f"{time}s for each person"
    elif unit.startswith("%"):
        unit = f"person-{time}s for each 100{unit.removeprefix('%').removeprefix(' of')}"
    else:
        unit = f"person-{time}s" if unit == "people" else f"{unit or 'unit'} × {time}s"
    averted, verb = found["averted"], "averts"
    if averted["q50"] is None:
        return "could not be solved."
    if not any(averted.values()):
        return "makes no difference."
    if averted["q50"] < 0:
        flipped = {"q2.5": "q97.5", "q50": "q50", "q97.5": "q2.5"}
        averted, verb = {k: averted[v] and -averted[v] for k, v in flipped.items()}, "adds"
    text = f"{verb} {interval(averted, unit, '95% interval ')} by the horizon"
    if (share := found["averted_share"]["q50"]) is not None:
        text += f", {number(float(f'{abs(100 * share):.2g}'))}% of the baseline"
    if (benefit := found["probability_of_benefit"]) is not None:
        text += f". The probability of a benefit is {chance(benefit)}"
    return text + "."


def learned(summary: Summary) -> list[str]:
    """Which parameters the data pin down, and which they do not."""
    posterior, estimated = summary.get("posterior", {}), summary["least_squares"]["estimates"]
    published = [name for name in estimated if name in summary["study"]["published"]]
    sentences = []
    for source, text in (
        ("data", "The data narrow down {}: those estimates owe more to them than to the prior."),
        ("weak", "The data say little about {}: those estimates are mostly the prior."),
        ("structural", "No amount of these series could fix {}."),
    ):
        if found := [k for k, v in posterior.items() if v["identified"] == source]:
            sentences.append(text.format(quoted_list(found)))
    if posterior and published:
        fixed = [name for name in published if posterior[name]["identified"] == "data"]
        inside = sum(
            posterior[k]["q2.5"] <= summary["study"]["published"][k] <= posterior[k]["q97.5"]
            for k in published
            if None not in (posterior[k]["q2.5"], posterior[k]["q97.5"])
        )
        sentences.append(
            f"Of the {counted(len(published), 'published value')} estimated here, these data pin "
            f"down {quoted_list(fixed) or 'none'}. The 95% interval holds the published value for "
            f"{inside} of {len(published)}, which confirms little where an interval is wide."
        )
    return sentences


def changed(summary: Summary, changes: Mapping[str, Any]) -> list[str]:
    """What a refit changed, in brief."""
    counts, forecasts = changes["observations"], changes["forecasts"]
    rows = [f"{counted(count, 'observation')} {kind}" for kind, count in counts.items() if count]
    sentences = [f"{listing(rows)}." if rows else "The observations are the same."]
    if surprises := sum(row["surprise"] for row in forecasts):
        sentences.append(
            f"Surprise: {surprises} of {len(forecasts)} fell outside the last fit's 95% forecast."
        )
    elif forecasts:
        sentences.append("The new data fell inside the last fit's 95% forecast.")
    if changes["study_changed"]:
        sentences.append(f"The study changed in {quoted_list(changes['study_changes'])}.")
    if changes["model_changed"]:
        sentences.append("The model changed.")
    if not changes["study_changed"] and not changes["model_changed"]:
        sentences.append("The study and the model are the same.")
    if changes["earlier"]["status"] != "converged":
        sentences.append("The last fit had not converged, so it is a poor comparison.")
    moves = changes["projection"]
    sentences += [
        f"The projection of `{name}` {when(summary, move)} moved from {number(move['before'])} "
        f"to {number(move['after'])}."
        for name, move in moves.items()
        if move["moved"]
    ]
    if moves and all(move["moved"] is False for move in moves.values()):
        sentences.append("No projection moved by more than chance.")
    return sentences


def headlines(summary: Summary) -> list[str]:
    """The whole run in a few lines."""
    lines = [SIMULATED_NOTICE] * summary["simulated_data"]
    if summary["status"] != "converged":
        lines.append(" ".join(["The fit has NOT CONVERGED.", *summary["shortfalls"]]))
    reasons = (reason["finding"] for reason in summary["verdict"]["reasons"])
    lines.append(" ".join([f"Verdict: {summary['verdict']['level']}.", *reasons]))
    lines += [f"{name}: {outlook(summary, name)}" for name in summary["study"]["series"]]
    lines.append("Projections are conditional on the model.")
    lines += [f"{text}: {chance(p)}" for text, p in summary["questions"].items()]
    for scenario in summary["scenarios"]:
        lines.append(f"Scenario: {scenario['name']}")
        lines += [f"  {name}: {effect(summary, scenario, name)}" for name in scenario["series"]]
        lines += [f"  Warning: {warning}" for warning in scenario["warnings"]]
    return lines
