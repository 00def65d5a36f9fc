"""Write an analysis into a folder: its figures, the table behind each, and a page."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from fitting.analysis.exploration import Portrait
from fitting.analysis.sobol import Sensitivity
from fitting.analysis.sweeps import Courses, Surface
from fitting.csv_text import to_csv
from fitting.errors import InputError, shorten
from fitting.model.definition import Model
from fitting.report.analysis.experiments import draw
from fitting.report.drawing import Picture, save, styled


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Make the folder if need be. Files of other names in it are left alone."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with styled():
            yield
    except OSError as error:
        raise InputError(
            f"cannot write to {shorten(error.filename or folder, 200)}: {error.strerror}; "
            "choose another folder with --out"
        ) from None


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
