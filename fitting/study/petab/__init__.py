"""Turn a PEtab problem into a study, a model and a table of observations."""

from pathlib import Path

from fitting.files.extras import require
from fitting.study.petab.imported import DATA, Imported

__all__ = ["DATA", "SUFFIXES", "imported_from"]

SUFFIXES = (".yaml", ".yml")


def imported_from(path: Path) -> Imported:
    require("petab", f"{path}: reading PEtab", "libsbml", "petab")
    from fitting.study.petab.conversion import convert

    return convert(path)
