"""A group's saved run: where it lies, whether it is still current, and what the whole needs."""

import math
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import xarray as xr

from fitting.design.definition import Design
from fitting.errors import InputError
from fitting.execution.settings import Settings
from fitting.execution.status import CONVERGED
from fitting.forecast.totals import AHEAD
from fitting.results.grouped import PERIOD, Member
from fitting.store.files import read_summary, read_tables
from fitting.store.history import HISTORY, entries
from fitting.store.lineage import identity_of
from fitting.study.scenarios import BASELINE


def numbered(home: Path, number: int) -> Path:
    """The run with this number in a group's history. One without a history counts as the first."""
    found = {int(path.stem): path for path in entries(home)}
    return found.get(number, home / HISTORY / f"{number:04d}") if found else home


def read_member(source: Path) -> Member:
    """Several times quicker than `load_run`, which counts when there are thousands."""
    summary = read_summary(source)
    try:
        tables = read_tables(source, summary)
        seen, bands = (
            tables["observations"],
            tables["projection"].query(f"scenario == '{BASELINE}'"),
        )
        if not summary.posterior:
            return Member(summary, seen, bands, bands.set_index(PERIOD)[["q50"]])
        with xr.open_dataset(source / "posterior.nc", group="projection", engine="h5netcdf") as nc:
            periods = pd.DataFrame({key: nc[key].values for key in ("series", "start", "end")})
            draws = pd.concat(
                pd.DataFrame(
                    nc[kind].values,
                    pd.MultiIndex.from_frame(periods.assign(kind=kind)[PERIOD]),
                    nc["sample"].values,
                )
                for kind in ("expected", "observed")
            )
        if not summary.forecast:
            return Member(summary, seen, bands, draws)
        with xr.open_dataset(source / "posterior.nc", group="forecast", engine="h5netcdf") as nc:
            index = pd.MultiIndex.from_arrays([nc[key].values for key in AHEAD], names=AHEAD)
            return Member(summary, seen, bands, draws, pd.DataFrame(nc["observed"].values, index))
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{source}: the run is damaged: {error}") from None


def is_current(source: Path, design: Design, settings: Settings, joint: str = "") -> bool:
    """Whether fitting again would only give this run. `joint` is a pooling's digest."""
    try:
        summary = read_member(source).summary
    except InputError:
        return False
    allowed = (summary.group.max_minutes or math.inf) if summary.group else 0
    return (
        summary.provenance.identity == identity_of(design, settings)
        and (summary.pooling.digest if summary.pooling else "") == joint
        and summary.provenance.versions["allerfit"] == version("allerfit")
        and (summary.status == CONVERGED or settings.max_minutes <= allowed)
        and (source / "report.html").is_file()
    )
