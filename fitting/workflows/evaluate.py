"""A study at given values, with no fit."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fitting.design.groups import read_groups
from fitting.design.join import Data, read_design
from fitting.errors import InputError, shorten, suggest
from fitting.problem.problem import Problem
from fitting.simulation.solver import ACCURATE, FAILURES
from fitting.study.file import StudyLike, load_study, revised
from fitting.study.trees import parameter_trees


def evaluate(
    study: StudyLike, data: Data = None, set: Mapping[str, float] | None = None
) -> dict[str, Any]:
    """The `log_likelihood`, `chi2` and `simulations` of a study at its guesses, with no fit.

    Args:
        study: As for `fit`.
        data: As for `fit`.
        set: Other values for some parameters.
    """
    study, values = load_study(study), set or {}
    for name, value in values.items():
        if not math.isfinite(value):
            raise InputError(f"`{name}` should be a finite number, not {value}")
    known = parameter_trees(study.model, study.fixed, study.estimated)
    if fixed := {k: x for k, x in values.items() if k in known and k not in study.estimated}:
        study = revised(study, fix=study.document.get("fix", {}) | fixed)
    if study.data.group is None:
        parts = [read_design(study, data)]
    else:
        groups = read_groups(study, data)
        groups.raise_faults()
        parts = list(map(groups.design, groups.names))
    found = [
        _at(Problem.of(each), values, () if data is not None else study.listed) for each in parts
    ]
    return {
        "log_likelihood": sum(each[0] for each in found),
        "chi2": sum(each[1] for each in found),
        "simulations": [value for each in found for value in each[2]],
        "simulated_data": any(each.observations.simulated for each in parts),
    }


def _at(
    problem: Problem, values: Mapping[str, float], listed: tuple[tuple[str, float], ...]
) -> tuple[float, float, list[float]]:
    design = problem.design
    known = [*design.study.fixed, *design.study.estimated, *problem.names, *design.model.parameters]
    for name in values.keys() - {*known}:
        raise InputError(f"the study has no parameter `{shorten(name)}`; {suggest(name, known)}")
    point = np.array(
        [[values.get(e.name, values.get(e.key.name, e.value)) for e in design.estimates]]
    )
    for tolerance in (ACCURATE, 100 * ACCURATE):
        if not (status := problem.failure(point[0], tolerance)):
            break
    else:
        raise InputError(
            f"{design.study.origin}: cannot be solved at these values: {FAILURES[status]}"
        )
    predictions = problem.predict(point, tolerance)
    scores, fitted = problem.log_likelihood(predictions)[0], problem.expected(predictions)[0]
    if np.isinf(scores).any():
        row = problem.table.iloc[index := int(scores.argmin())]
        raise InputError(
            f"{design.study.origin}: at these values `{row['series']}` at {row['start']:g} is "
            f"impossible: it is {row['value']:g} where the model gives {fitted[index]:g}, or its "
            "noise is not above zero"
        )
    # Under Laplace noise a deviance residual is a root; PEtab's chi2 is of plain residuals.
    residuals = problem.residuals(predictions)[0]
    residuals[problem.corners] = residuals[problem.corners] ** 2 / 2
    if listed:
        keys = zip(problem.table["series"], problem.table["start"], strict=True)
        at = dict(zip(keys, fitted, strict=True))
        fitted = np.array([at[key] for key in listed])
    return float(scores.sum()), float(residuals @ residuals), fitted.tolist()
