"""A comparison of runs in words, for the terminal and the page."""

from fitting.execution.status import CONVERGED
from fitting.store.comparison import Comparison
from fitting.wording import listing, notice, number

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
        if row["status"] != CONVERGED:
            lines.append(f"{row['run']} has NOT CONVERGED, so its score may be wrong.")
        elif row["verdict"] == "unusable":
            lines.append(f"{row['run']} is unusable; its report says why.")
        if row["high_pareto_k"]:
            lines.append(
                f"{row['run']}: Pareto k is too high for {row['high_pareto_k']} of the "
                "observations, so its score may flatter it. `allerfit assess` refits them exactly."
            )
    return lines


def cells(comparison: Comparison) -> list[tuple[str, ...]]:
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
    rows = [HEADINGS, *cells(comparison)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        *notice(comparison.simulated),
        *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows),
        conclusion(comparison),
        *(f"Warning: {line}" for line in cautions(comparison)),
    ]
