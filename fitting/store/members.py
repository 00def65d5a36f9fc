"""A group's saved run: whether it is still current, and the little that the overview needs."""

import math
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import xarray as xr

from fitting.design.definition import Design
from fitting.errors import InputError
from fitting.execution.settings import Settings
from fitting.execution.status import CONVERGED
from fitting.files.csv_text import unguard
from fitting.store.files import read_summary
from fitting.store.history import newest
from fitting.store.lineage import identity_of
from fitting.study.scenarios import BASELINE
from fitting.summary.run import Summary

PERIOD = ["series", "kind", "start", "end"]
AHEAD = ["scenario", "series", "start", "end"]


@dataclass(frozen=True)
class Saved:
    summary: Summary
    bands: pd.DataFrame  # the baseline's rows of projection.csv
    draws: pd.DataFrame  # a row for each `PERIOD`, a column a draw; one after least squares
    forecast: pd.DataFrame | None = None  # a row for each of `AHEAD`, a column a draw


def read_saved(folder: Path) -> Saved:
    """Several times quicker than `load_run`, which counts when there are thousands."""
    source = newest(folder)
    summary = read_summary(source)
    try:
        text = dict.fromkeys(("scenario", "series"), unguard)
        bands = pd.read_csv(source / "projection.csv", converters=text)
        bands = bands[bands["scenario"] == BASELINE].astype({"start": float, "end": float})
        if not summary.posterior:
            return Saved(summary, bands, bands.set_index(PERIOD)[["q50"]])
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
            return Saved(summary, bands, draws)
        with xr.open_dataset(source / "posterior.nc", group="forecast", engine="h5netcdf") as nc:
            index = pd.MultiIndex.from_arrays([nc[key].values for key in AHEAD], names=AHEAD)
            return Saved(summary, bands, draws, pd.DataFrame(nc["observed"].values, index))
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{source}: the run is damaged: {error}") from None


def is_current(folder: Path, design: Design, settings: Settings, joint: str = "") -> bool:
    """Whether fitting again would only give the run there. `joint` is a pooling's digest."""
    try:
        summary = read_saved(folder).summary
    except InputError:
        return False
    allowed = (summary.group.max_minutes or math.inf) if summary.group else 0
    return (
        summary.provenance.identity == identity_of(design, settings)
        and (summary.pooling.digest if summary.pooling else "") == joint
        and summary.provenance.versions["allerfit"] == version("allerfit")
        and (summary.status == CONVERGED or settings.max_minutes <= allowed)
        and (folder / "report.html").is_file()
    )
