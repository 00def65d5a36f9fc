"""Open what a fit saved, whether or not its study has groups."""

from contextlib import suppress
from io import StringIO
from os import PathLike
from pathlib import Path

import pandas as pd

from fitting.design.files import OBSERVATIONS
from fitting.errors import InputError
from fitting.files.csv_text import guard
from fitting.loaders.tidy import TIDY
from fitting.results.grouped import GroupedRun
from fitting.results.run import Run
from fitting.store import files
from fitting.store.history import holds_run, newest
from fitting.store.names import folder_of
from fitting.store.overview import GROUPED, INDEX, load_grouped, read_inputs

AnyRun = Run | GroupedRun | str | PathLike[str]


def load_run(folder: str | PathLike[str]) -> Run | GroupedRun:
    """The newest run in a folder, wherever that has been moved, or one run of its `history/`.

    Args:
        folder: Where `fit` saved the run. For a grouped study, its top or a folder under `groups/`.
    """
    folder = Path(folder)
    if holds_run(folder) or not (newest(folder, GROUPED) / INDEX).is_file():
        return files.load_single(folder)
    return load_grouped(folder)


def opened(run: AnyRun) -> Run | GroupedRun:
    """A run as it is, or the one in a folder."""
    if isinstance(run, str | PathLike):
        return load_run(run)
    return run if isinstance(run, GroupedRun) else files.as_run(run)


def saved_observations(folder: Path, columns: list[str]) -> str:
    """The tidy observations of the last finished fit, or of a first one that was interrupted.

    A group whose rows were refused there keeps those of its last run. `columns` name the groups.
    """
    source = newest(folder, GROUPED)
    whole = read_inputs(source).get(OBSERVATIONS, "")
    tables = [_as_text(whole)] if whole else []
    read = {tuple(labels) for table in tables for labels in table[columns].to_numpy()}
    labels = {name: [name] for name in files.read_table(source / INDEX)["group"]}
    with suppress(InputError):
        labels = load_grouped(folder).members.roster.labels
    for name, own in labels.items():
        if tuple(map(guard, own)) not in read and holds_run(home := folder / folder_of(name)):
            table = _as_text(read_inputs(newest(home))[OBSERVATIONS])
            tables.append(table.assign(**dict(zip(columns, map(guard, own), strict=False))))
    if not tables:
        return ""
    table = pd.concat(tables)
    return table[[*(each for each in TIDY if each in table), *columns]].to_csv(index=False)


def _as_text(csv: str) -> pd.DataFrame:
    return pd.read_csv(StringIO(csv), dtype=str, keep_default_na=False)
