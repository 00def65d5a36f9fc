"""A PEtab problem as a study, a model and a table of observations."""

import math
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from fitting.errors import InputError, shorten, suggest
from fitting.files.toml_files import Faults
from fitting.loaders import table_csv
from fitting.loaders.text.headings import is_total
from fitting.model.expressions import parse
from fitting.model.sbml.conversion import SbmlModel
from fitting.model.sbml.mathml import PRODUCT, Formula, nodes, number, parse_infix
from fitting.study.petab.imported import DATA, MODEL, Imported
from fitting.study.petab.priors import LOG_OF_BASE, estimate_for
from fitting.study.petab.tables import Tables, read_tables

CURVE_POINTS, MIN_STEPS, MAX_STEPS = 20_000, 10, 100  # of all the states' curves, and of each
UNUSED_PRIORS = (
    "PEtab's initialization priors are not used: starts are drawn from the priors shown."
)


def convert(path: Path) -> Imported:
    tables, faults = read_tables(path), Faults(str(path))
    columns = [name for name in tables.conditions if name != "conditionName"]
    sbml = SbmlModel(tables.sbml, [*tables.parameters.index, *columns])
    nominal = tables.parameters.get("nominalValue", pd.Series()).dropna()
    model = sbml.document(dict.fromkeys(tables.parameters.index, 1.0) | nominal.to_dict())

    fixed, estimated = {}, {}
    for key, row in tables.parameters.iterrows():
        with faults.at(f"parameter {key}"):
            if key in columns or key in sbml.states:
                raise InputError("is a species, a rule's target or a column of the conditions too")
            name = sbml.setting(key)
            if int(row["estimate"]):
                estimated[name] = estimate_for(row)
            else:
                fixed[name] = float(row["nominalValue"])
    rows = tables.measurements.reset_index(drop=True)
    rows = rows.assign(time=pd.to_numeric(rows["time"], errors="coerce"))
    for index in rows.index[~(rows["time"] >= 0) | ~(abs(rows["measurement"]) < math.inf)]:
        faults.add(f"measurement {index + 1}", "needs a time of 0 or more, and a finite value")
    faults.raise_any()
    conditions, labels = _conditions(tables, rows, sbml, faults)
    observe, series, errors = _series(tables, rows, sbml, faults)
    faults.raise_any()

    times = rows["time"].replace(math.inf, 0.0)
    data = pd.DataFrame(
        {"series": series, "start": times, "end": times, "value": rows["measurement"]}
    )
    data = data.assign(se=errors).dropna(axis=1, how="all")
    text = data.map(lambda x: x if isinstance(x, str) else "" if pd.isna(x) else repr(float(x)))
    study: dict[str, Any] = {"title": path.stem, "model": MODEL, "start": 0, "data": {"file": DATA}}
    if tables.parameters.get("initializationPriorType", pd.Series()).notna().any():
        study["assumptions"] = [UNUSED_PRIORS]
    if len(conditions) == 1 and "steady" not in (only := conditions[labels[0]]):
        fixed, conditions, labels = fixed | only, {}, [""] * len(rows)
    else:
        study["data"]["condition"], text["condition"] = "condition", labels
    steps = CURVE_POINTS // (len(model["states"]) * max(len(conditions), 1))
    step = (times.max() or 1.0) / min(max(steps, MIN_STEPS), MAX_STEPS)
    study["project"] = {"horizon": 0, "step": float(step)}
    parts = {"observe": observe, "estimate": estimated, "fix": fixed, "condition": conditions}
    study |= {key: table for key, table in parts.items() if table}
    listed = list(zip(series, labels, times, strict=True))
    return Imported(study, tomli_w.dumps(model), table_csv(text), listed)


def _cell(value: Any, sbml: SbmlModel) -> Formula:
    """A number or a parameter."""
    try:
        return number(float(value))
    except InputError:
        raise
    except ValueError:
        if (key := str(value).strip()) not in sbml.names:
            raise InputError(
                f"`{shorten(key)}` is no parameter; {suggest(key, sbml.names)}"
            ) from None
        return Formula(sbml.names[key])


def _plain(cell: Formula) -> float | str:
    return cell.text if cell.text.isidentifier() else float(cell.text)


def _conditions(
    tables: Tables, rows: pd.DataFrame, sbml: SbmlModel, faults: Faults
) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """A condition for each pairing that is measured, and its name for each of the `rows`."""
    given = tables.conditions.drop(columns="conditionName", errors="ignore")

    def cells(key: str) -> pd.Series:
        if key not in given.index:
            raise InputError(
                f"`{shorten(key)}` is not in the table; {suggest(str(key), given.index)}"
            )
        return given.loc[key].dropna()

    def values(key: str, carried: bool = False) -> dict[str, Any]:
        lacking = sbml.unset - {*cells(key).index, *(sbml.states if carried else ())}
        if lacking:
            raise InputError(f"`{min(lacking)}` has no value, here or in the model")
        return {sbml.setting(k): _plain(_cell(x, sbml)) for k, x in cells(key).items()}

    earlier = rows.get("preequilibrationConditionId", pd.Series("", rows.index)).fillna("")
    keys = list(zip(rows["simulationConditionId"], earlier, rows["time"] == math.inf, strict=True))
    conditions, names, taken = {}, {}, set()
    for own, before, at_rest in dict.fromkeys(keys):
        name = (
            f"{own} after {before}" if before else f"{own} at steady state" if at_rest else str(own)
        )
        while name.casefold() in taken or is_total(name):
            name = f"condition {name}"
        taken.add(name.casefold())
        names[own, before, at_rest] = name
        with faults.at(f"condition {own}"):
            if before and at_rest:
                raise InputError(
                    "a steady-state measurement after pre-equilibration is not supported"
                )
            if (before or at_rest) and sbml.has_state_events:
                raise InputError(
                    "a steady state of a model with events on its states is not supported"
                )
            if at_rest and sbml.uses_time:
                raise InputError(
                    "a steady-state measurement of a model that uses time is not supported"
                )
            conditions[name] = entry = values(own, carried=bool(before))
            if before and (states := [sbml.state(k) for k in cells(own).index if k in sbml.states]):
                entry["restart"] = states
            if before or at_rest:
                entry["steady"] = values(before or own)
    return conditions, [names[key] for key in keys]


def _series(
    tables: Tables, rows: pd.DataFrame, sbml: SbmlModel, faults: Faults
) -> tuple[dict[str, dict[str, Any]], list[str], list[float]]:
    """A series for each observable and way of filling it in. Then each row's series, and its
    standard error where the noise is a number that differs from row to row."""
    overrides = (
        rows.get(f"{kind}Parameters", pd.Series("", rows.index)).fillna("")
        for kind in ("observable", "noise")
    )
    keys = list(zip(rows["observableId"], *overrides, strict=True))
    found = {}
    for key in dict.fromkeys(keys):
        with faults.at(f"observable {key[0]}"):
            found[key] = _observed(tables.observables, sbml, *key)
    faults.raise_any()
    alike = defaultdict(list)
    for index, key in enumerate(keys):
        entry = found[key]
        sigma = "" if isinstance(entry["sigma"], float) else entry["sigma"]
        alike[key[0], entry["expression"], sigma].append(index)
    observe: dict[str, dict[str, Any]] = {}
    series, errors = [""] * len(rows), [math.nan] * len(rows)
    counts, seen = Counter(key[0] for key in alike), Counter[str]()
    for (observable, *_), indices in alike.items():
        seen[observable] += 1
        name = f"{observable} {seen[observable]}" if counts[observable] > 1 else observable
        observe[name] = entry = dict(found[keys[indices[0]]])
        varies = len({found[keys[index]]["sigma"] for index in indices}) > 1
        for index in indices:
            series[index] = name
            if varies:
                scale = rows["measurement"][index] if entry["noise"].startswith("log") else 1
                entry["sigma"], errors[index] = "se", found[keys[index]]["sigma"] * scale
    return observe, series, errors


def _observed(table: pd.DataFrame, sbml: SbmlModel, key: str, *overrides: Any) -> dict[str, Any]:
    if key not in table.index:
        raise InputError(f"is not in the table of observables; {suggest(str(key), table.index)}")
    row, bound = table.loc[key], {}
    trees = [parse_infix(str(row[f"{kind}Formula"])) for kind in ("observable", "noise")]
    used = {node.getName() for tree in trees for node in nodes(tree)}
    for kind, cell in zip(("observable", "noise"), overrides, strict=True):
        for place, value in enumerate(filter(None, str(cell).split(";")), start=1):
            bound[name := f"{kind}Parameter{place}_{key}"] = _cell(value, sbml)
            if name not in used:
                raise InputError(f"a measurement gives a value for `{name}`, which no formula has")
    expression = sbml.formula(trees[0], bound)
    sigma = sbml.formula(trees[1], {key: expression} | bound)
    scale, noise = (row.get(column) for column in ("observableTransformation", "noiseDistribution"))
    noise = noise if isinstance(noise, str) and noise else "normal"
    text = f"{sigma.at(PRODUCT)} * log(10)" if scale == "log10" else sigma.text
    tree = parse(text, {*sbml.names.values(), "t"})
    return {
        "expression": expression.text,
        "noise": f"log{noise}" if scale in LOG_OF_BASE else noise,
        "sigma": float(tree) if tree.is_Number else text,
    }
