"""What a run was told of its counts, and what came of that, in sentences."""

from fitting.messages import Message
from fitting.summary.run import Summary
from fitting.summary.told import PeopleCurve, PeopleSummary, StepSummary
from fitting.text.times import instant
from fitting.wording import distinct, number, quoted_list

MAX_SAID = 8  # steps, and populations


def told(summary: Summary) -> list[str]:
    """The size of each step, and what is assumed of the population."""
    study = summary.study
    lines = [_step(summary, step) for step in study.steps[:MAX_SAID]]
    if (more := len(study.steps) - MAX_SAID) > 0:
        lines.append(f"The sizes of {more:,} more steps are among the parameters.")
    if study.closed is not None:
        lines.append("This group is listed as closed, so it counts 0 after its last observation.")
    return lines + (_people(summary, study.people) if study.people else [])


def _step(summary: Summary, step: StepSummary) -> str:
    when = f"{step.when} ({step.why})" if step.why else step.when
    if not step.measured:
        return (
            f"No observation of `{step.series}` follows the step at {when}, so its size is not "
            "known, and the bands after it are wide."
        )
    if found := summary.posterior.get(step.parameter):
        median, low, high = distinct(found.median, found.low, found.high)
        size = f"{median} times ({low} to {high})"
    else:
        size = f"{number(summary.least_squares.estimates[step.parameter].value)} times"
    return (
        f"From the step at {when} on, the model puts `{step.series}` at {size} what it would have "
        "been. What follows goes on from the new level."
    )


def _people(summary: Summary, people: PeopleSummary) -> list[str]:
    study = summary.study
    alike: dict[tuple, tuple[PeopleCurve, list[str]]] = {}
    horizon = study.data_end + study.horizon
    for name, curve in people.series.items():
        alike.setdefault(tuple(curve.logs), (curve, []))[1].append(name)
    lines = []
    for curve, names in list(alike.values())[:MAX_SAID]:
        line = (
            f"The values of {quoted_list(names)} are taken to be in proportion to the population, "
            f"which is {number(curve.now)} at the end of the data and {number(curve.end)} at the "
            "horizon."
        )
        if curve.last_figure < horizon and curve.later_growth is not None:
            line += (
                f" Its last figure is for {instant(study, curve.last_figure)}; from then on it is "
                "taken to keep the growth of its last five years, "
                f"{number(100 * curve.later_growth, 2)}% a year."
            )
        lines.append(line)
    if summary.forecast:
        lines.append(
            f"The file rates.csv has the forecast per {people.per:,.10g} people. The bands take "
            "the population as known."
        )
    return lines + ([Message("people_differ")] if people.differs_from_fitted else [])
