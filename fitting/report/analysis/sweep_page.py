"""The files of `allerfit sweep`."""

import re
from pathlib import Path

from fitting.analysis.exploration import Experiment, Sweep
from fitting.files.plain_files import write_text
from fitting.report.analysis.experiment_files import save_experiment
from fitting.report.analysis.figures.panels import MAX_PANELS
from fitting.report.folder import writing_to
from fitting.report.pages import render


def write_sweep(sweep: Sweep, folder: Path) -> list[Path]:
    """The page, then each table. Each table has a PNG and an SVG of the same name."""
    results: dict[str, Experiment] = {}

    def add(stem: str, result: Experiment | None) -> None:
        name = re.sub(r"[^A-Za-z0-9_-]", "_", stem)[:80]
        while name.lower() in map(str.lower, results):  # `Q` and `q` are one file on some systems
            name += "_"
        if result is not None:
            results[name] = result

    add("sobol", sweep.sensitivity)
    for courses in sweep.courses:
        add(f"courses-{courses.varied}", courses)
    for surface in sweep.surfaces:
        add("-".join(["equilibrium", *surface.axes]), surface)
    add("phase", sweep.portrait)

    page = folder / "sweep.html"
    with writing_to(folder):
        shown = sweep.shown[:MAX_PANELS]
        pictures = [save_experiment(folder, n, sweep.model, r, shown) for n, r in results.items()]
        write_text(page, render("sweep.html", sweep=sweep, pictures=pictures, most=MAX_PANELS))
    return [page, *(folder / f"{name}.csv" for name in results)]
