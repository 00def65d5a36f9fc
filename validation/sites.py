"""`make holdout`: forecast real counts at many sites, and their totals, pooled and not.

Each case's scores are kept as they come, so a run that is stopped goes on where it was.
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import fitting
from fitting.execution.settings import Settings
from fitting.files.toml_files import parse_toml, read_text
from fitting.model.file import load_model
from fitting.store.members import read_member
from validation.outcome import Outcome, announce
from validation.real_series import COLUMNS, LEVELS, interval_score

STUDY = Path(__file__).with_name("studies") / "growth"
YEARLY = {
    "Ontario": ("sites_ontario_asthma_incidence.csv", "cases"),
    "California": ("sites_california_asthma_ed.csv", "ed_visits"),
    "New York": ("sites_nyc_asthma_ed_age5_17.csv", "ed_visits"),
}
BEFORE_COVID = 2019
HELD_YEARS = 3
FITTED_MONTHS, HELD_MONTHS = 48, 12
MONTHLY_SITES = 24  # of each publisher, evenly spaced
DISTRICTS = 3  # that the sites are dealt into in turn, to have more totals to score
ESS = 200
HELD = 0.9  # the least share of the monthly totals that the 95% band must hold


class Case(NamedTuple):
    region: str
    known: pd.DataFrame  # periods by sites
    held: pd.DataFrame
    pooled: bool = False

    @property
    def monthly(self) -> bool:
        return isinstance(self.held.index[0], str)

    @property
    def name(self) -> str:
        return f"{self.region} to {self.held.index[-1]}{', pooled' if self.pooled else ''}"


def cases_in(folder: Path) -> Iterator[Case]:
    """Only the sites that have a count in every period are used."""
    for publisher, rows in pd.read_csv(folder / "monthly_series.csv").groupby("source"):
        table = rows.pivot(index="month", columns="series", values="value")
        table = table.loc[: f"{BEFORE_COVID}-12"].tail(FITTED_MONTHS + HELD_MONTHS).dropna(axis=1)
        table = table.iloc[:, np.linspace(0, table.shape[1] - 1, MONTHLY_SITES).astype(int)]
        yield Case(publisher, table[:FITTED_MONTHS], table[FITTED_MONTHS:])
    for pooled, last in ((False, BEFORE_COVID), (True, BEFORE_COVID), (False, None)):
        for region, (file, column) in YEARLY.items():
            table = pd.read_csv(folder / file).pivot(index="year", columns="site", values=column)
            table = table.dropna(how="all").dropna(axis=1).loc[:last]
            held = table.index > (last or table.index[-1]) - HELD_YEARS
            yield Case(region, table[~held], table[held], pooled)


def fitted(case: Case, districts: pd.Series, jobs: int) -> fitting.GroupedRun:
    study = parse_toml(read_text(STUDY / "study.toml"), "study.toml") | {"model": load_model(STUDY)}
    study["data"]["group"] = ["district", "site"]
    for entry in () if case.pooled else study["estimate"].values():
        entry.pop("pool", None)
    if case.monthly:
        study["observe"]["cases"]["season"] = True
        study["project"] = {"horizon": 1, "step": 1 / 12}
    data = case.known.rename_axis(columns="site").stack().rename("cases").reset_index()
    return fitting.fit(study, data.assign(district=data["site"].map(districts)), ess=ESS, jobs=jobs)


def scored(case: Case, jobs: int) -> Iterator[dict]:
    """Of the sites, and of the totals: the whole and each district's."""
    sites = case.known.columns
    districts = pd.Series([f"district {i % DISTRICTS}" for i in range(len(sites))], sites)
    run = fitted(case, districts, jobs)
    members = {
        run.members.roster.labels[name][1]: read_member(path)
        for name, path in run.members.folders.items()
    }
    sums = {"": sites, **districts.groupby(districts).groups}
    totals = {
        "": run.forecast,
        **dict(list(run.subtotals.query("level == 'district'").groupby("label"))),
    }
    ranked = {
        name: _by_rank(member.forecast.loc["baseline", "cases"]) for name, member in members.items()
    }
    model = {name: member.bands.query("kind == 'observed'") for name, member in members.items()}
    found = {
        ("sites", "forecast"): [(_bands(ranked[name]), [name]) for name in sites],
        ("sites", "model alone"): [(model[name], [name]) for name in sites],
        ("totals", "forecast"): [(totals[key], names) for key, names in sums.items()],
        ("totals", "by rank"): [(_bands(sum(map(ranked.get, x))), x) for x in sums.values()],
    }
    starts = [int(str(x)[:4]) + (int(str(x)[5:] or 1) - 1) / 12 for x in case.held.index]
    for (of, method), parts in found.items():
        bands = np.vstack([_at(table, starts) for table, _ in parts])
        values = np.concatenate([case.held[list(names)].sum(axis=1) for _, names in parts])
        yield {"case": case.name, "monthly": case.monthly, "of": of, "method": method} | {
            "score": interval_score(values, bands),
            "held_95": np.mean((bands[:, 0] <= values) & (values <= bands[:, -1])),
            "converged": np.mean(run.groups["status"] == "converged"),
        }


def _by_rank(paths: pd.DataFrame) -> pd.DataFrame:
    """From the lowest path to the highest. To add such draws takes all sites to move as one."""
    order = np.argsort(paths.sum().to_numpy())[np.linspace(0, paths.shape[1] - 1, 1024).astype(int)]
    return pd.DataFrame(paths.to_numpy(float)[:, order], paths.index.get_level_values("start"))


def _bands(draws: pd.DataFrame) -> pd.DataFrame:
    return draws.quantile(LEVELS, axis=1).T.set_axis(COLUMNS, axis=1).reset_index()


def _at(table: pd.DataFrame, starts: list[float]) -> np.ndarray:
    apart = abs(table["start"].to_numpy() - np.array(starts)[:, None])
    assert apart.min(axis=1).max() < 1e-3, "a period that was held out is not forecast"
    return table[COLUMNS].to_numpy(float)[apart.argmin(axis=1)]


def outcomes(results: pd.DataFrame) -> Iterator[Outcome]:
    totals = results.query("monthly and of == 'totals'").pivot(index="case", columns="method")
    ratio = (totals["score", "forecast"] / totals["score", "by rank"]).mean()
    held = totals["held_95", "forecast"].mean()
    yield Outcome("monthly totals: score over pairing by rank's", ratio < 1, f"{ratio:.3f}")
    yield Outcome("monthly totals: the 95% band held", held >= HELD, f"{held:.1%}")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m validation.sites", description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the real series")
    parser.add_argument("--jobs", type=int, default=Settings().cores)
    parser.add_argument("--out", type=Path, default=Path("reports", "holdout.csv"))
    given = parser.parse_args()
    rows = pd.read_csv(given.out).to_dict("records") if given.out.exists() else []
    for case in cases_in(given.folder):
        if all(row["case"] != case.name for row in rows):
            rows += scored(case, given.jobs)
            pd.DataFrame(rows).to_csv(given.out, index=False)
    results = pd.DataFrame(rows)
    table = results.pivot(index="case", columns=["of", "method"], values=["score", "held_95"])
    print(table.round(3).to_string(), end="\n\n")
    return announce("holdout", outcomes(results))


if __name__ == "__main__":
    sys.exit(main())
