"""A run's findings in plain sentences, for the terminal, a notebook and the report."""

from collections.abc import Mapping
from typing import Any

from fitting.wording import chance, listing, number, period

Summary = Mapping[str, Any]


def interval(found: Mapping[str, Any], unit: str = "", level: str = "") -> str:
    """`6.3% of children (5.9 to 6.7)`."""
    space = "" if unit.startswith("%") or not unit else " "
    text = f"{number(found['q50'])}{space}{unit}"
    if found.get("q2.5") is None:
        return text
    return f"{text} ({level}{number(found['q2.5'])} to {number(found['q97.5'])})"


def when(summary: Summary, found: Mapping[str, Any]) -> str:
    """`in 2037`, or `at day 34`."""
    unit, text = summary["study"]["time_unit"], period(found["start"], found["end"])
    if unit == "year" and found["start"] > 1000:
        return f"in {text}"
    return f"{'at' if found['start'] == found['end'] else 'in'} {unit} {text}"


def outlook(summary: Summary, name: str) -> str:
    """Where one series is heading."""
    found, unit = summary["projection"]["series"][name], summary["study"]["series"][name]["unit"]
    now, end = found["now"], found["end"]
    text = (
        f"from {interval({'q50': now['q50']}, unit)} {when(summary, now)} "
        f"to {interval(end, level='95% interval ')} {when(summary, end)}."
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
    elif unit.startswith("%"):
        unit = f"person-{time}s for each 100{unit.removeprefix('%').removeprefix(' of')}"
    else:
        unit = f"person-{time}s" if unit == "people" else f"{unit or 'unit'} × {time}s"
    averted, verb = found["averted"], "averts"
    if averted["q50"] is None:
        return "could not be solved."
    if averted["q50"] < 0:
        flipped = {"q2.5": "q97.5", "q50": "q50", "q97.5": "q2.5"}
        averted, verb = {k: averted[v] and -averted[v] for k, v in flipped.items()}, "adds"
    text = f"{verb} {interval(averted, unit, '95% interval ')} by the horizon"
    if (share := found["averted_share"]["q50"]) is not None:
        text += f", {number(abs(100 * share), 2)}% of the baseline"
    if (benefit := found["probability_of_benefit"]) is not None:
        text += f". The probability of a benefit is {chance(benefit)}"
    return text + "."


def learned(summary: Summary) -> list[str]:
    """Which parameters the data pin down, and which they do not."""
    posterior, estimated = summary.get("posterior", {}), summary["least_squares"]["estimates"]
    published = [name for name in estimated if name in summary["study"]["published"]]
    sentences = []
    for source, text in (
        ("data", "The data pin down {}."),
        ("weak", "The data say little about {}: those estimates are mostly the prior."),
        ("structural", "No amount of these series could fix {}."),
    ):
        if names := [k for k, v in posterior.items() if v["identified"] == source]:
            sentences.append(text.format(listing(f"`{name}`" for name in names)))
    if posterior and published:
        fixed = [f"`{name}`" for name in published if posterior[name]["identified"] == "data"]
        inside = sum(
            posterior[k]["q2.5"] <= summary["study"]["published"][k] <= posterior[k]["q97.5"]
            for k in published
        )
        sentences.append(
            f"Of the {len(published)} published values estimated here, these data pin down "
            f"{listing(fixed) if fixed else 'none'}. {inside} of the {len(published)} lie inside "
            "their 95% intervals, which confirms little where an interval is wide."
        )
    return sentences


def headlines(summary: Summary) -> list[str]:
    """The whole run in a few lines."""
    lines = ["SIMULATED DATA: these are not real observations."] * summary["simulated_data"]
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
