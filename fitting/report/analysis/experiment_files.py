"""Save an experiment's figure, with the table behind it."""

from collections.abc import Sequence
from pathlib import Path

from fitting.analysis.exploration import Portrait
from fitting.analysis.sobol import Sensitivity
from fitting.analysis.sweeps import Courses, Surface
from fitting.csv_text import to_csv
from fitting.model.definition import Model
from fitting.report.analysis.experiments import draw
from fitting.report.drawing import Picture, save


def save_experiment(
    folder: Path,
    name: str,
    model: Model,
    result: Courses | Surface | Portrait | Sensitivity,
    shown: Sequence[str],
) -> Picture:
    """Write `name.csv`, `name.png` and `name.svg`."""
    table = result.courses.table if isinstance(result, Portrait) else result.table
    figure, alt = draw(model, result, shown)
    picture = save(figure, folder, name, alt)
    (folder / f"{name}.csv").write_text(to_csv(table), encoding="utf-8")
    return picture
