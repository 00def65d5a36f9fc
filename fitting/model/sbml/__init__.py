"""Turn an SBML file into a model file."""

from pathlib import Path

import tomli_w

from fitting.files.extras import require

SUFFIXES = (".xml", ".sbml")


def model_text(path: Path) -> str:
    require("petab", f"{path}: reading SBML", "libsbml")
    from fitting.model.sbml.conversion import SbmlModel

    return tomli_w.dumps(SbmlModel(path).document())
