"""Read a study and its data, and say what was understood."""

from dataclasses import dataclass

import pandas as pd

from fitting.design.groups import read_groups
from fitting.design.join import Data, read_design
from fitting.errors import InputError
from fitting.loaders import one_of_each_kind, table_csv
from fitting.study.file import StudyLike, load_study
from fitting.study.people import PeopleFile, with_population
from fitting.text.description import describe, remarks
from fitting.text.group_description import describe_groups, group_remarks
from fitting.text.notebook import notebook_html


@dataclass(frozen=True, eq=False, repr=False)
class Checked:
    """What was read. As text, it is what `allerfit check` prints."""

    title: str
    observations: pd.DataFrame  # tidy; with a column `group` or `condition` if there are such
    simulated: bool
    warnings: list[str]
    notes: list[str]
    lines: list[str]
    remarks: list[str]  # those of the lines that are not about the study or the values
    csv: str
    fault: InputError | None = None  # of the groups that cannot be fitted

    def __repr__(self) -> str:
        return "\n".join(self.lines)

    def _repr_html_(self) -> str:
        return notebook_html(self.title, self.remarks, self.observations)


def check(study: StudyLike, data: Data = None, population: PeopleFile | None = None) -> Checked:
    """What a fit would read. Raises `InputError` for any fault, also of a single group.

    Args:
        study: As for `fit`.
        data: As for `fit`.
        population: As for `fit`.
    """
    if (checked := read(study, data, population)).fault:
        raise checked.fault
    return checked


def read(study: StudyLike, data: Data, population: PeopleFile | None = None) -> Checked:
    """The same, but it leaves faulty groups out, as a fit does."""
    study = with_population(load_study(study), population)
    if study.data.group is None:
        design = read_design(study, data)
        found = design.observations
        return Checked(
            title=study.title,
            observations=found.table,
            simulated=found.simulated,
            warnings=design.warnings,
            notes=list(found.notes),
            lines=describe(design),
            remarks=remarks(design),
            csv=table_csv(found.tidy(inputs=False)),
        )
    groups = read_groups(study, data)
    tables = [each.table.assign(group=name) for name, each in groups.observations.items()]
    return Checked(
        title=study.title,
        observations=pd.concat(tables, ignore_index=True),
        simulated=groups.simulated,
        warnings=groups.warnings,
        notes=one_of_each_kind(groups.remarks("notes")),
        lines=describe_groups(groups),
        remarks=group_remarks(groups),
        csv=groups.csv(),
        fault=groups.fault,
    )
