"""Open what a fit saved, whether or not its study has groups."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from fitting.design.files import OBSERVATIONS
from fitting.design.groups import TIDY
from fitting.errors import InputError, shorten
from fitting.execution.status import PENDING
from fitting.files.csv_text import guard
from fitting.results.grouped import GroupedRun
from fitting.results.run import Run
from fitting.store import files
from fitting.store.history import holds_run, newest
from fitting.store.names import folder_of
from fitting.text.groups import standing

INDEX, OVERVIEW = "groups.csv", "overview.json"
TABLES = ("estimates", "outlook", "totals", "forecast", "population", "alone")


def load_run(folder: str | PathLike[str]) -> Run | GroupedRun:
    """The newest run in a folder, wherever that has been moved, or one run of its `history/`.

    Args:
        folder: Where `fit` saved the run. For a grouped study, its top or a folder under `groups/`.
    """
    folder = Path(folder)
    if holds_run(folder) or not (folder / INDEX).is_file():
        return files.load_single(folder)
    try:
        groups = files.read_table(folder / INDEX)
        if (groups["status"] == PENDING).any():
            raise InputError("its fit is still running, or was interrupted; repeat the command")
        found: Any = {k: files.read_table(p) for k in TABLES if (p := folder / f"{k}.csv").exists()}
        empty = dict.fromkeys(TABLES[:3], pd.DataFrame())
        return GroupedRun(**about(folder), groups=groups, folder=folder, **empty | found)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{folder}: the overview cannot be opened: {error}") from None


def about(folder: Path) -> dict[str, Any]:
    """A grouped run's `title`, `headlines`, and whether it is `simulated`. Release 1.0 did not save
    them, so there they come from a group's own run."""
    if (folder / OVERVIEW).exists():
        saved = json.loads((folder / OVERVIEW).read_bytes())
        return {key: saved[key] for key in ("title", "simulated", "headlines")}
    groups = files.read_table(folder / INDEX)
    title, simulated = folder.name, files.SIMULATED in pd.read_csv(folder / INDEX, nrows=0)
    for name, home in groups.loc[groups["folder"] != "", ["group", "folder"]].values[:1]:
        summary = files.read_summary(newest(folder / home))
        title = summary.title.removesuffix(f": {shorten(name, 200)}")
    return {
        "title": title,
        "simulated": simulated,
        "headlines": standing(simulated, groups.reindex(columns=["group", "status", "verdict"])),
    }


def saved_observations(folder: Path, column: str) -> str:
    """The tidy observations of every group that has a run, even if its last fit failed or was
    interrupted. The groups are named in this `column`."""
    tables = []
    for name in files.read_table(folder / INDEX)["group"]:
        if holds_run(home := folder / folder_of(name)):
            path = newest(home) / "inputs" / OBSERVATIONS
            tables.append(
                pd.read_csv(path, dtype=str, keep_default_na=False).assign(**{column: guard(name)})
            )
    if not tables:
        return ""
    table = pd.concat(tables)
    return table[[*(each for each in TIDY if each in table), column]].to_csv(index=False)
