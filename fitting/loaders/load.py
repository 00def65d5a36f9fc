"""Clean long and wide tables -> observations."""

import hashlib
import io
import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from fitting.errors import InputError
from fitting.loaders.observations import COLUMNS, Observations, Source
from fitting.loaders.request import DataSettings, Wanted


def load_observations(
    sources: Sequence[Path | pd.DataFrame], wanted: Sequence[Wanted], settings: DataSettings
) -> Observations:
    source = sources[-1]
    text = source.to_csv(index=False) if isinstance(source, pd.DataFrame) else source.read_text()
    table = pd.read_csv(io.StringIO(text), comment="#", dtype=str).rename(columns=str.lower)
    if "series" not in table:
        table = table.melt(table.columns[0], var_name="series")
    rows = []
    for series in wanted:
        names = [name.lower() for name in (series.name, *series.aliases)]
        found = table[table["series"].str.lower().isin(names)].dropna(subset="value")
        if found.empty:
            raise InputError(f"the data have no series `{series.name}`")
        for row in found.to_dict("records"):
            time = str(next(iter(row.values())))
            if "start" in row:
                start, end = float(row["start"]), float(row["end"])
            elif years := re.fullmatch(r"(\d{4})-(\d{4})", time):
                start, end = float(years[1]), float(years[2]) + 1
            else:
                start, end = float(time), float(time) + (series.over != "point")
            if series.over == "point":
                start = end = (start + end) / 2
            value = float(row["value"].lstrip("<")), row["value"].startswith("<")
            extras = (float(row.get(column, "nan")) for column in ("se", "n"))
            rows.append((series.name, start, end, *value, *extras))
    name = source.name if isinstance(source, Path) else "DataFrame"
    return Observations(
        pd.DataFrame(rows, columns=COLUMNS).sort_values(["series", "start"], ignore_index=True),
        settings.time_unit or "year",
        settings.simulated or "simulated" in text.lower(),
        sources=(Source(name, hashlib.sha256(text.encode()).hexdigest()),),
    )


def load_groups(
    sources: Sequence[Path | pd.DataFrame], wanted: Sequence[Wanted], settings: DataSettings
) -> dict[str, Observations | InputError]:
    raise InputError("`[data] group` is not supported")
