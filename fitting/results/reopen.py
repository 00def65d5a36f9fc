"""From a saved run back to the problem that it solved."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fitting.design.join import MODEL, OBSERVATIONS, STUDY, join
from fitting.design.measurements import read_measurements
from fitting.files.plain_files import write_text
from fitting.files.toml_files import parse_toml
from fitting.model.file import parse_model
from fitting.problem.problem import Problem
from fitting.results.run import Run
from fitting.study.file import build_study


def document_of(run: Run) -> dict[str, Any]:
    """The run's study as a TOML document."""
    return parse_toml(run.inputs[STUDY], STUDY)


def problem_of(run: Run, document: dict[str, Any] | None = None, origin: str = STUDY) -> Problem:
    """The run's problem, or the same with another study `document`."""
    study = build_study(document or document_of(run), origin, parse_model(run.inputs[MODEL]))
    with tempfile.TemporaryDirectory() as folder:  # read just as a repeat of the run would read it
        write_text(path := Path(folder, OBSERVATIONS), run.inputs[OBSERVATIONS])
        observations = read_measurements(study, [path], study.data)
    return replace(Problem.of(join(study, observations)), pooling=run.results.pooling)


def draws_of(run: Run, names: tuple[str, ...] | None = None) -> np.ndarray:
    """The stored draws `(walkers, draws, parameters)`; after least squares, the estimate alone."""
    estimates = run.results.least_squares.estimates
    if run.posterior is None:
        return np.array([[[estimates[name].value for name in names or estimates]]], dtype=float)
    return np.stack(
        [run.posterior.children["posterior"].dataset[name].values for name in names or estimates],
        -1,
    )
