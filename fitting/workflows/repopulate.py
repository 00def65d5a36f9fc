"""Put another population into a saved run, for `project`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import tomli_w

from fitting.design.census import Censuses, census_csv, read_censuses
from fitting.design.definition import Design
from fitting.design.files import PEOPLE, STUDY, files_of
from fitting.design.join import join
from fitting.errors import InputError
from fitting.files.toml_files import Faults, parse_toml
from fitting.loaders import DataSettings
from fitting.loaders.tidy import columns_for
from fitting.messages import Message
from fitting.results.grouped import GroupedRun
from fitting.results.reopen import problem_of
from fitting.results.run import Run
from fitting.store.files import load_single
from fitting.study.people import PeopleFile, as_data_file, read_population_table


@dataclass(frozen=True)
class NewPeople:
    """A population that has been read for a run, and for all its groups or conditions."""

    table: dict[str, Any]  # the study's `[population]` from now on
    censuses: Censuses

    def into(self, run: Run) -> Run:
        """A single run or one group's, with these people. Its draws stay as they were fitted."""
        design = problem_of(run).design
        study, read = design.study, design.observations
        censuses = {}
        for condition in read.table.get("condition", [""]):
            if condition not in censuses:
                new = self.censuses.of(_labels(run, design, condition), read.unit)
                old = read.censuses.get(condition)
                censuses[condition] = new.in_place_of(old)
        people = read_population_table(self.table, Path(), Faults(study.origin))
        study = replace(study, people=people, document=study.document | {"population": self.table})
        changed = join(study, replace(read, censuses=censuses), design.site)
        earlier = run.results.study
        said = [text for each in censuses.values() for text in each.read.warnings]
        warned = earlier.updated(data_warnings=list(dict.fromkeys([*earlier.data_warnings, *said])))
        summary = run.results.updated(study=warned).to_json()
        return replace(run, inputs=files_of(changed), summary=summary)

    def above(self, run: GroupedRun) -> GroupedRun:
        """With these people in the inputs of the whole. Its groups' own are left to `into`."""
        members, roster = run.members, run.members.roster
        if STUDY not in members.inputs:
            return run
        labels = (dict(zip(roster.columns, roster.labels[k], strict=True)) for k in members.folders)
        censuses = [self.censuses.of(each) for each in labels]
        names = dict(zip(roster.columns, columns_for(tuple(roster.columns)), strict=True))
        document = parse_toml(members.inputs[STUDY], STUDY)
        document["population"] = self.table | {"file": PEOPLE}
        files = {STUDY: tomli_w.dumps(document), PEOPLE: census_csv(censuses, names)}
        return replace(run, members=replace(members, inputs=members.inputs | files))

    @property
    def warnings(self) -> list[str]:
        found = (each for each in self.censuses.found.values() if not isinstance(each, InputError))
        return list(dict.fromkeys(text for each in found for text in each.warnings))


def new_people(
    run: Run | GroupedRun, given: dict[str, Any] | None, origin: str, file: PeopleFile | None
) -> NewPeople | None:
    """The keys `given` in the file `origin` revise the study's, and `file` replaces its file."""
    if given is None and file is None:
        return None
    if isinstance(run, GroupedRun) and not run.members.folders:
        return None  # `revise` refuses it
    one = run if isinstance(run, Run) else load_single(next(iter(run.members.folders.values())))
    design, given, faults = problem_of(one).design, given or {}, Faults(origin)
    table = design.study.document.get("population", {}) | given
    source = read_population_table(table, Path(origin).parent, faults)
    if file is None and "file" not in given:
        faults.add("population.file", Message("people_file_needed"))
    faults.raise_any()
    assert source
    source = replace(source, replaced=bool(source.where) and "where" not in given)
    if file is not None:
        source = replace(source, file=as_data_file(file))
    group = list(_labels(one, design, "")) or None
    settings = DataSettings(time_unit=design.study.time_unit, group=group)
    return NewPeople(table, read_censuses(source, [], settings))


def _labels(run: Run, design: Design, condition: str) -> dict[str, str]:
    """What picks a unit's rows from a population's file."""
    if design.site and not design.site.labels:
        raise InputError(Message("people_for_an_old_group"))
    if design.site:
        return dict(design.site.labels)
    column = run.results.study.condition_column or design.study.condition_column
    return {column: condition} if column else {}
