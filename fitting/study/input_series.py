"""`[inputs.NAME]`: check a measured series that drives the model."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from fitting.errors import suggest
from fitting.files.toml_files import Faults, Table
from fitting.loaders.request import Where
from fitting.model.definition import Model
from fitting.study.definition import Input


class InputEntry(Table):
    file: str | None = None
    column: str | None = None
    between: Literal["linear", "constant"] = "linear"
    after: Any = "last"
    where: Where = {}


def read_inputs_table(
    tables: Mapping[str, Any], model: Model, folder: Path, faults: Faults
) -> tuple[Input, ...]:
    found = []
    for name, raw in tables.items():
        key = f"inputs.{name}"
        if name not in model.inputs:
            hint = (
                "move it to [inputs] there"
                if name in model.parameters
                else suggest(name, model.inputs)
            )
            faults.add(key, f"is not one of the model's inputs; {hint}")
        elif table := faults.validate(InputEntry, raw, key):
            after = table.after
            if after not in ("last", "repeat") and not (
                type(after) in (int, float) and np.isfinite(after)
            ):
                faults.add(f"{key}.after", 'should be "last", "repeat" or a number')
            file = None if table.file is None else folder / table.file
            found.append(Input(name, file, table.column or name, table.between, after, table.where))
    return tuple(found)
