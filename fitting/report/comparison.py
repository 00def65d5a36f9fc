"""A comparison of runs, as text and as a page with their projections in one figure."""

from itertools import cycle
from pathlib import Path

from matplotlib.figure import Figure

from fitting.comparison import Comparison
from fitting.report import rescaling
from fitting.report.analysis.folder import writing_to
from fitting.report.drawing import COLOURS, canvas, label, save
from fitting.report.figures.marks import points, projection_label
from fitting.report.pages import render
from fitting.runs.run import Run
from fitting.wording import listing, number

MAX_SERIES = 8
DASHES = ("-", "--", "-.", ":")
HEADINGS = ("run", "score (elpd)", "standard error", "behind the best", "standard error", "verdict")


def conclusion(comparison: Comparison) -> str:
    best, *others = comparison.ranking
    if not comparison.converged:
        return "Do not rely on this ranking: not every run has converged."
    if close := [row["run"] for row in others if not row["clearly_worse"]]:
        return (
            f"{best['run']} scores best, but these data cannot tell it from {listing(close)}. "
            "Where their projections differ, plan for either."
        )
    return f"{best['run']} predicts these data clearly best. That does not show that it is right."


def cautions(comparison: Comparison) -> list[str]:
    lines = []
    for row in comparison.ranking:
        if row["status"] != "converged":
            lines.append(f"{row['run']} has NOT CONVERGED, so its score may be wrong.")
        elif row["verdict"] == "unusable":
            lines.append(f"{row['run']} is unusable; its report says why.")
        if row["high_pareto_k"]:
            lines.append(
                f"{row['run']}: Pareto k is too high for {row['high_pareto_k']} of the "
                "observations, so its score may flatter it. `allerfit assess` refits them exactly."
            )
    return lines


def _cells(comparison: Comparison) -> list[tuple[str, ...]]:
    return [
        (
            row["run"],
            number(row["elpd"], 4),
            number(row["se"], 2),
            number(row["elpd_diff"] and -row["elpd_diff"]),
            number(row["se_diff"], 2),
            row["verdict"],
        )
        for row in comparison.ranking
    ]


def as_text(comparison: Comparison) -> list[str]:
    rows = [HEADINGS, *_cells(comparison)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        *["SIMULATED DATA: these are not real observations."] * comparison.simulated,
        *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows),
        conclusion(comparison),
        *(f"Warning: {line}" for line in cautions(comparison)),
    ]


def write_comparison(comparison: Comparison, folder: Path) -> Path:
    """The page. Its figure lies beside it."""
    page = folder / "comparison.html"
    alt = "Each run's median projection and 95% band, with the observations."
    with writing_to(folder):
        marks = comparison.simulated, comparison.converged
        picture = save(_projections(comparison), folder, "comparison", alt, *marks)
        text = render(
            "comparison.html",
            comparison=comparison,
            conclusion=conclusion(comparison),
            cautions=cautions(comparison),
            headings=HEADINGS,
            rows=_cells(comparison),
            picture=picture,
        )
        page.write_text(text, encoding="utf-8")
    return page


def _projections(comparison: Comparison) -> Figure:
    best = comparison.runs[0]
    names = best.observations["series"].unique()[:MAX_SERIES]
    columns = min(len(names), 2)
    rows = -(-len(names) // columns)
    figure = canvas(3 + 3.6 * columns, 0.6 + 3.2 * rows + 0.2 * len(comparison.runs))
    for place, name in enumerate(names, start=1):
        axes = figure.add_subplot(rows, columns, place)
        for run, colour, dashes in zip(comparison.runs, cycle(COLOURS), cycle(DASHES)):
            band = rescaling.bands(run, name)
            scale = _span(best, name) / _span(run, name)
            low, median, high = (scale * band[key] for key in ("q2.5", "q50", "q97.5"))
            axes.fill_between(band["middle"], low, high, color=colour, alpha=0.18, lw=0)
            text = label(str(run.folder)[-70:], 70)  # paths differ at their ends
            axes.plot(band["middle"], median, dashes, color=colour, label=text)
        points(axes, rescaling.observed(best, name))
        units = dict.fromkeys(rescaling.unit(run, name) for run in comparison.runs)
        axes.set(title=label(name), xlabel=projection_label(best), ylabel=label(" or ".join(units)))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower left")
    return figure


def _span(run: Run, name: str) -> float:
    """The size of a drawn value against an observed one: runs may project in different steps."""
    seen = run.observations[run.observations["series"] == name]
    unit = rescaling.rescaled(run, name, seen.assign(value=1.0))
    return float(unit["value"].median())
