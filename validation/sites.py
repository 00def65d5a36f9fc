"""`make holdout`: forecast three years of real counts at many sites, pooled and not."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from fitting.design.groups import read_groups
from fitting.execution.progress import silent
from fitting.execution.settings import Settings
from fitting.files.toml_files import parse_toml, read_text
from fitting.model.file import load_model
from fitting.study.file import build_study
from fitting.workflows.groups.fit_groups import fit_groups
from validation.real_series import COLUMNS, interval_score

STUDY = Path(__file__).with_name("studies") / "growth"
FILES = {
    "Ontario": ("sites_ontario_asthma_incidence.csv", "cases"),
    "California": ("sites_california_asthma_ed.csv", "ed_visits"),
    "New York": ("sites_nyc_asthma_ed_age5_17.csv", "ed_visits"),
}
AHEAD, BEFORE_COVID, ESS = 3, 2019, 400
RESULTS = Path("reports", "holdout.csv")


def counts_in(path: Path, column: str) -> pd.DataFrame:
    """Years by sites, for the sites that have a count in every year of the file."""
    table = pd.read_csv(path).pivot(index="year", columns="site", values=column)
    return table.dropna(how="all").dropna(axis=1)


def scored(counts: pd.DataFrame, last: int, pooled: bool) -> Iterator[dict]:
    """Of the years up to `last`, the final three are held out."""
    known, held = counts.loc[: last - AHEAD], counts.loc[last - AHEAD + 1 : last]
    document = parse_toml(read_text(STUDY / "study.toml"), "study.toml")
    for entry in () if pooled else document["estimate"].values():
        entry.pop("pool", None)
    study = build_study(document, "study.toml", load_model(STUDY))
    groups = read_groups(study, known.stack().rename("cases").reset_index())
    with tempfile.TemporaryDirectory() as folder:
        run = fit_groups(groups, Path(folder), Settings(ess=ESS), None, silent, reports=False)
        homes = {name: Path(folder, home) for name, home in run.groups[["group", "folder"]].values}
        bands = {
            "forecast": {k: pd.read_csv(home / "forecast.csv") for k, home in homes.items()},
            "model": {k: pd.read_csv(home / "projection.csv") for k, home in homes.items()},
        }
    bands["forecast"]["total"], bands["model"]["total"] = run.forecast, run.totals
    small = known.mean() <= known.mean().median()
    sizes = {"small": small.index[small], "large": small.index[~small], "total": ["total"]}
    held = held.assign(total=held.sum(axis=1))
    for method, tables in bands.items():
        for size, names in sizes.items():
            found = np.vstack([_at(tables[name], held.index) for name in names])
            values = np.concatenate([held[name] for name in names])
            yield {
                "method": method,
                "size": size,
                "sites": len(names),
                "score": interval_score(values, found),
                "held_95": np.mean((found[:, 0] <= values) & (values <= found[:, -1])),
                "converged": np.mean(run.groups["status"] == "converged"),
            }


def _at(table: pd.DataFrame, years: pd.Index) -> np.ndarray:
    rows = table[table["kind"] == "observed"] if "kind" in table else table
    return rows.set_index(rows["start"].round().astype(int)).loc[years, COLUMNS].to_numpy(float)


def main(folder: Path) -> None:
    rows = []
    for region, (file, column) in FILES.items():
        counts = counts_in(folder / file, column)
        for last in (BEFORE_COVID, counts.index[-1]):
            for pooled in (False, True):
                case = {"region": region, "last": last, "pooled": pooled}
                rows += [case | row for row in scored(counts, last, pooled)]
                pd.DataFrame(rows).to_csv(RESULTS, index=False)
    table = pd.DataFrame(rows).set_index(["method", "region", "last", "size", "pooled"])
    print(table[["score", "held_95"]].unstack().round(3).to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
