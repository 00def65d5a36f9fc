"""Write a run as the files of a folder, and read it back."""

import json
import sys
from contextlib import nullcontext
from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from fitting.design.files import FITTED_PEOPLE, MODEL, OBSERVATIONS, PEOPLE, SITE, STUDY
from fitting.errors import InputError, shorten
from fitting.files.csv_text import to_csv, unguard
from fitting.files.plain_files import digests, write_json, write_text
from fitting.results.run import Run
from fitting.store.damage import is_whole
from fitting.store.history import SUMMARY, TABLES, newest
from fitting.summary.run import FORMAT, Summary

RunLike = Run | str | PathLike[str]
TEXT_COLUMNS = (
    "name",
    "scenario",
    "series",
    "kind",
    "about",
    "prior",
    "identified",
    "note",
    "condition",
    *("group", "status", "folder", "verdict", "reason", "at", "level", "label"),
)
MIN_PACKED = 500  # values of a variable; the index of a packed one outweighs fewer
SIMULATED = "simulated_data"  # a last column of each table, in the files of a simulated run


def write_run(run: Run, folder: Path) -> None:
    """Write all but the report into an empty folder."""
    write_json(folder / SUMMARY, run.summary)
    if run.changes:
        write_json(folder / "changes.json", run.changes)
    for name in TABLES:
        at_the_top = name == "population" and run.results.group
        if (table := getattr(run, name)) is not None and not at_the_top:
            write_table(folder / f"{name}.csv", table, run.results.simulated_data)
    (folder / "inputs").mkdir()
    for name, text in run.inputs.items():
        write_text(folder / "inputs" / name, text)
    if run.posterior is not None:
        (folder / "posterior.nc").write_bytes(_netcdf(run.posterior))


def write_table(path: Path, table: pd.DataFrame, simulated: bool) -> None:
    write_text(path, to_csv(table.assign(**{SIMULATED: True} if simulated else {}), digits=15))


def _netcdf(tree: xr.DataTree) -> memoryview:
    """Built in memory: HDF5 can crash the process when the disk fills under it."""
    # Where xarray sees a Dask cluster it takes a cluster-wide lock to write, and that fails.
    dask = sys.modules.get("dask")
    with dask.config.set(scheduler="synchronous") if dask else nullcontext():
        packed = {"zlib": True, "complevel": 3, "shuffle": True}
        encoding = {
            node.path: {
                k: packed | {"chunksizes": x.shape}
                for k, x in node.data_vars.items()
                if x.size > MIN_PACKED
            }
            for node in tree.subtree
        }
        return tree.to_netcdf(engine="h5netcdf", encoding=encoding)


def load_single(folder: str | PathLike[str]) -> Run:
    """The newest run in a folder, wherever that has been moved, or one run of its `history/`."""
    folder = Path(folder)
    source = newest(folder)
    summary = read_summary(source)
    try:
        posterior = None
        if summary.posterior:
            with xr.open_datatree(source / "posterior.nc", engine="h5netcdf") as tree:
                posterior = tree.load()
        changes = source / "changes.json"
        further = [k for k in (PEOPLE, FITTED_PEOPLE, SITE) if k in summary.provenance.sha256]
        inputs = {
            name: (source / "inputs" / name).read_text(encoding="utf-8")
            for name in (STUDY, MODEL, OBSERVATIONS, *further)
        }
        for name, digest in digests(inputs).items():
            if digest != summary.provenance.sha256[name]:
                raise ValueError(f"inputs/{name} was changed after the fit; fit again")
        return Run(
            summary=summary.to_json(),
            **read_tables(source, summary),
            posterior=posterior,
            inputs=inputs,
            changes=json.loads(changes.read_bytes()) if changes.exists() else None,
            folder=folder,
        )
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{source}: the run is damaged: {error}") from None


def read_tables(source: Path, summary: Summary) -> dict[str, Any]:
    """The tables of a run, by attribute. Raises `ValueError` unless they are whole."""
    held = {"effects": bool(summary.scenarios), "forecast": bool(summary.forecast)}
    held["rates"] = bool(summary.forecast and summary.study.people)
    names = ("parameters", "observations", "projection", "effects", "forecast", "rates")
    tables = {k: read_table(source / f"{k}.csv") if held.get(k, True) else None for k in names}
    for name, table in tables.items():
        if table is not None and not is_whole(name, table, summary):
            raise ValueError(f"{name}.csv lacks some of its rows")
    return tables


def as_run(run: RunLike) -> Run:
    """A single run, or the one in a folder."""
    if not isinstance(run, Run | str | PathLike):
        raise InputError(
            f"{shorten(repr(run))} is not one run; of a grouped study, name a folder under groups/"
        )
    return run if isinstance(run, Run) else load_single(run)


def read_summary(folder: Path) -> Summary:
    """The summary of the run in this very folder, if this version can read its format."""
    path = folder / SUMMARY
    if not path.is_file():
        hint = "name the folder that `allerfit fit` wrote"
        if (folder / "groups.csv").exists():
            hint = "this is a grouped study, so name one of the folders under groups/"
        raise InputError(f"{folder}: holds no run; {hint}")
    try:
        content = json.loads(path.read_bytes())
        check_format(path, content["format"])
        return Summary.of(content)
    except NewerFormatError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        reason = shorten(error, 200)
        raise InputError(f"{path}: is damaged, or is not a run's summary: {reason}") from None


def check_format(path: Path, number: int) -> None:
    if number > FORMAT:
        raise NewerFormatError(
            f"{path}: has format {number}, and this version reads up to {FORMAT}; upgrade allerfit"
        )


class NewerFormatError(InputError):
    """A run that a later version wrote. Nothing may be added to its folder."""


def read_table(path: Path) -> pd.DataFrame:
    """Read as text first, so that a series called NA or 1 keeps its name."""
    if not (content := path.read_bytes()).endswith(b"\n"):
        raise ValueError(f"{path.name} is cut short")
    text = pd.read_csv(BytesIO(content), dtype=str, keep_default_na=False)
    columns = {}
    for name, cells in text.drop(columns=SIMULATED, errors="ignore").items():
        if name in TEXT_COLUMNS:
            columns[name] = cells.map(unguard)
        elif cells.isin(["True", "False"]).all():
            columns[name] = cells == "True"
        elif name.startswith("groups"):
            columns[name] = cells.astype(int)
        else:
            columns[name] = cells.replace("", "nan").astype(float)
    return pd.DataFrame(columns)
