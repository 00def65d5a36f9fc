"""The runs under the page's folder, and the study that each was made with."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from io import StringIO
from itertools import count
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from fitting.design.files import OBSERVATIONS, PEOPLE, STUDY
from fitting.errors import InputError
from fitting.files.plain_files import write_text
from fitting.files.toml_files import as_toml
from fitting.loaders import DataSettings, Upload
from fitting.loaders.tidy import columns_for
from fitting.page.uploads import Document, self_contained
from fitting.store.files import load_single, read_summary
from fitting.store.history import SUMMARY, holds_run
from fitting.store.opening import saved_observations
from fitting.store.overview import GROUPED, INDEX, load_grouped, read_inputs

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
        found = filter(None, map(self._entry, self.names()))
        return sorted(found, key=lambda entry: entry.made, reverse=True)

    def _entry(self, name: str) -> Entry | None:
        folder = self.top / name
        with suppress(InputError, OSError, ValueError, KeyError):
            path = folder if folder.exists() else self._study(name)
            made = datetime.fromtimestamp(path.stat().st_mtime)
            if (folder / SUMMARY).exists():
                run = read_summary(folder)
                return Entry(name, run.title, run.verdict.level, run.simulated_data, made)
            if holds_run(folder, GROUPED):
                found = load_grouped(folder)
                return Entry(name, found.title, "in groups", found.simulated, made)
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

    def study(self, name: str) -> Document | None:
        """None for a grouped run of release 1.1 that was not made on the page."""
        paths = self._study(name), self.top / name / "inputs" / STUDY
        return next((self_contained(path) for path in paths if path.exists()), None)

    def earlier_data(self, name: str, study: Document) -> Upload | None:
        """The tidy observations that the run was last fitted to."""
        folder = self.top / name
        if (folder / INDEX).exists():
            columns = DataSettings(group=study["data"].get("group")).group_columns
            text = saved_observations(folder, columns_for(columns))
        else:
            text = load_single(folder).inputs[OBSERVATIONS] if holds_run(folder) else ""
        if text and "file" not in study.get("population", {"file": ""}):
            text = _with_rows(text, self._people(name))  # new data hold it only for their own years
        return Upload(EARLIER, text.encode()) if text else None

    def earlier_people(self, name: str, study: Document) -> Upload | None:
        """The run's population, under the name that the study gives its file."""
        file, text = study.get("population", {}).get("file"), self._people(name)
        return Upload(file, text.encode()) if isinstance(file, str) and text else None

    def _people(self, name: str) -> str:
        return read_inputs(self.top / name).get(PEOPLE, "")

    def _study(self, name: str) -> Path:
        return self.top / STUDIES / f"{name}.toml"


def _with_rows(tidy: str, more: str) -> str:
    """A tidy table with the rows of another, which may lack some of its columns."""
    if not more:
        return tidy
    first, second = (pd.read_csv(StringIO(x), dtype=str, na_filter=False) for x in (tidy, more))
    second = second.assign(**first.filter(["simulated_data"]).iloc[0])
    return pd.concat([first, second])[first.columns].to_csv(index=False)
