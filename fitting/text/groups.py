"""A grouped run's findings in plain sentences."""

import pandas as pd

from fitting.design.groups import some
from fitting.execution.status import FAILED, NOT_CONVERGED
from fitting.wording import notice


def tally(column: pd.Series) -> str:
    """`18 converged, 2 failed`."""
    return ", ".join(f"{n:,} {word}" for word, n in column.value_counts().items() if word)


def standing(simulated: bool, table: pd.DataFrame) -> list[str]:
    lines = notice(simulated)
    lines.append(f"Groups: {tally(table['status'])}.")
    if verdicts := tally(table["verdict"]):
        lines.append(f"Verdicts: {verdicts}.")
    for status in (FAILED, NOT_CONVERGED):
        if names := list(table["group"][table["status"] == status]):
            lines.append(f"{status.upper()}: {some(names)}.")
    return lines
