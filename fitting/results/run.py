"""A run: the result of a fit, as a program or a notebook sees it."""

from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from fitting.design.definition import with_keys
from fitting.results.population import population_table
from fitting.summary.run import Summary
from fitting.text.notebook import notebook_html
from fitting.text.sentences import headlines

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """The result of a fit. Each attribute holds the file of the same name in the run's folder."""

    summary: dict[str, Any]
    parameters: pd.DataFrame
    observations: pd.DataFrame
    projection: pd.DataFrame
    effects: pd.DataFrame | None  # scenario less baseline; None without scenarios
    posterior: xr.DataTree | None  # ArviZ's groups; None after least squares alone
    inputs: dict[str, str]  # the text of each file in `inputs/`
    changes: dict[str, Any] | None = None  # after a refit
    folder: Path | None = None  # None if the run was not saved
    forecast: pd.DataFrame | None = None  # None after least squares, or with no time to forecast
    rates: pd.DataFrame | None = None  # the forecast for each so many people, with a population

    @cached_property
    def results(self) -> Summary:
        """`summary` as typed records, for allerfit's own use."""
        return Summary.of(self.summary)

    @property
    def population(self) -> pd.DataFrame | None:
        """What pooled groups or conditions have in common; None if nothing was pooled."""
        table = population_table(self.results)
        return None if table is None else table.reindex(columns=self.parameters.columns)

    @property
    def status(self) -> str:
        """`converged` or `not converged`."""
        return self.results.status

    @property
    def verdict(self) -> str:
        """`reliable`, `tentative` or `unusable`."""
        return self.results.verdict.level

    # Saving and drawing are later stages, which import this one. So they are looked up when called.
    def save(self, folder: str | PathLike[str]) -> "Run":
        """Write the run and its report, and return it with its `folder`.

        Args:
            folder: A new or empty one, or one with a run, which then moves into the history.
        """
        return import_module("fitting.workflows.save").append(self, Path(folder))

    def plot(self, name: str = "projection") -> "Figure":
        """One of the report's figures, to change or to save.

        Args:
            name: `projection`, `forecast`, `corner`, or another name under `figures/`.
        """
        return import_module("fitting.report.run_figures").plot(self, name)[0]

    def __repr__(self) -> str:
        simulated = ", simulated data" if self.results.simulated_data else ""
        return f"<Run {self.results.title!r}: {self.status}, {self.verdict}{simulated}>"

    def _repr_html_(self) -> str:
        sampled = self.posterior is not None
        found = ("q2.5", "q50", "q97.5", "identified") if sampled else ("value", "se", "note")
        table = self.parameters[["name", "published", *found]]
        return notebook_html(self.results.title, headlines(self.results), table)


def keyed_tables(run: Run) -> Run:
    """The run with each row's condition in its `series`, as the summary names them."""
    names = ("observations", "projection", "effects", "forecast", "rates")
    tables: Any = {k: with_keys(table) for k in names if (table := getattr(run, k)) is not None}
    return replace(run, **tables) if run.results.study.conditions else run
