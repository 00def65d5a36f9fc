"""The runs under the page's folder, and the study that each was made with."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from io import StringIO
from itertools import count
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from fitting.errors import InputError
from fitting.files.csv_text import guard
from fitting.files.plain_files import write_text
from fitting.files.toml_files import as_toml
from fitting.loaders import Upload
from fitting.page.uploads import Document, self_contained
from fitting.runs.files import load_run, read_summary
from fitting.runs.groups.opening import INDEX, OVERVIEW, about
from fitting.runs.groups.result import GroupedRun
from fitting.runs.history import SUMMARY
from fitting.runs.run import Run
from fitting.study.groups import TIDY, column_for
from fitting.study.inputs import OBSERVATIONS, STUDY

STUDIES = ".studies"  # as the page's choices made them, with the names of columns and rows
EARLIER = "the earlier data"


class Entry(NamedTuple):
    name: str
    title: str
    standing: str
    simulated: bool
    made: datetime


@dataclass(frozen=True)
class Shelf:
    top: Path

    def names(self) -> set[str]:
        """A name from a request counts only if it is one of these."""
        runs = {
            path.parent.name for file in (SUMMARY, INDEX) for path in self.top.glob(f"[!.]*/{file}")
        }
        return runs | {path.stem for path in self.top.glob(f"{STUDIES}/*.toml")}

    def entries(self) -> list[Entry]:
        """The newest first."""
        return sorted(
            filter(None, map(self._entry, self.names())), key=lambda x: x.made, reverse=True
        )

    def _entry(self, name: str) -> Entry | None:
        folder = self.top / name
        with suppress(InputError, OSError, ValueError, KeyError):
            path = folder if folder.exists() else self._study(name)
            made = datetime.fromtimestamp(path.stat().st_mtime)
            if (folder / SUMMARY).exists():
                summary = read_summary(folder)
                return Entry(
                    name, summary.title, summary.verdict.level, summary.simulated_data, made
                )
            if (folder / OVERVIEW).exists() or (folder / "estimates.csv").exists():
                found = about(folder)
                return Entry(name, found["title"], "in groups", found["simulated"], made)
            return Entry(name, name, "not finished", False, made)
        return None

    def reserve(self) -> str:
        """A new name, which owes nothing to a user's text."""
        (self.top / STUDIES).mkdir(exist_ok=True)
        for number in count(1):
            if not (self.top / (name := f"fit-{number}")).exists():
                with suppress(FileExistsError):
                    self._study(name).touch(exist_ok=False)
                    break
        return name

    def keep(self, name: str, document: Document) -> None:
        (self.top / STUDIES).mkdir(exist_ok=True)
        write_text(self._study(name), as_toml(document, name))

    def study(self, name: str, run: Run | GroupedRun) -> Document | None:
        """None for a grouped run that was not made on the page."""
        if self._study(name).exists():
            return self_contained(self._study(name))
        return self_contained(self.top / name / "inputs" / STUDY) if isinstance(run, Run) else None

    def _study(self, name: str) -> Path:
        return self.top / STUDIES / f"{name}.toml"


def earlier_data(run: Run | GroupedRun, document: Document) -> Upload:
    """The tidy observations that the run was fitted to."""
    if isinstance(run, Run):
        return Upload(EARLIER, run.inputs[OBSERVATIONS].encode())
    assert run.folder
    column, tables = column_for(document["data"]["group"]), []
    for name, home in run.groups.loc[run.groups["folder"] != "", ["group", "folder"]].values:
        text = StringIO(load_run(run.folder / home).inputs[OBSERVATIONS])
        tables.append(
            pd.read_csv(text, dtype=str, keep_default_na=False).assign(**{column: guard(name)})
        )
    table = pd.concat(tables)
    table = table[[*(each for each in TIDY if each in table), column]]
    return Upload(EARLIER, table.to_csv(index=False).encode())
