"""Save an experiment's figure, with the table behind it."""

from collections.abc import Sequence
from pathlib import Path

from fitting.analysis.exploration import Experiment
from fitting.analysis.portraits import Portrait
from fitting.analysis.surfaces import Surface
from fitting.analysis.trajectories import Trajectories
from fitting.files.csv_text import to_csv
from fitting.files.plain_files import write_text
from fitting.model.definition import Model
from fitting.report.analysis.figures import courses, portrait, sobol, surface
from fitting.report.drawing import Drawn, Picture, save


def save_experiment(
    folder: Path, name: str, model: Model, result: Experiment, shown: Sequence[str]
) -> Picture:
    """Write `name.csv`, `name.png` and `name.svg`."""
    write_text(folder / f"{name}.csv", to_csv(result.table))
    return save(_draw(model, result, shown), folder, name)


def _draw(model: Model, result: Experiment, shown: Sequence[str]) -> Drawn:
    if isinstance(result, Trajectories):
        return courses.draw(model, result, shown)
    if isinstance(result, Surface):
        return surface.draw(model, result, shown)
    return portrait.draw(model, result) if isinstance(result, Portrait) else sobol.draw(result)
