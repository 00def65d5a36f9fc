"""Read a PEtab problem's files. Only local files are opened, and no formula is given to sympy."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import yaml
from jsonschema import ValidationError
from petab import v1

from fitting.errors import InputError, shorten
from fitting.files.toml_files import read_text


class Tables(NamedTuple):
    sbml: Path
    parameters: pd.DataFrame
    conditions: pd.DataFrame
    observables: pd.DataFrame
    measurements: pd.DataFrame


def read_tables(path: Path) -> Tables:
    document = _document(path)
    problem = document["problems"][0]

    def local(name: str) -> Path:
        if "://" in name:
            raise InputError(
                f"{path}: `{shorten(name)}` is an address, and none is fetched; download it"
            )
        if not (file := path.parent / name).is_file():
            raise InputError(f"{path}: names `{shorten(name)}`, which is not a file")
        return file

    def table(
        names: list[str], read: Callable[..., Any], check: Callable[..., Any]
    ) -> pd.DataFrame:
        tables = []
        for file in map(local, names):
            try:
                with warnings.catch_warnings(action="ignore"):  # petab's use of pandas is dated
                    tables.append(read(_cells(file)))
                    check(tables[-1])
            except (AssertionError, KeyError, ValueError, TypeError, AttributeError) as error:
                raise InputError(
                    f"{file}: {shorten(' '.join(map(str, error.args)), 300)}"
                ) from None
        if not tables:
            raise InputError(f"{path}: a list of files is empty")
        joined = pd.concat(tables)
        if joined.index.name and (twice := joined.index[joined.index.duplicated()]).size:
            raise InputError(
                f"{path}: the {joined.index.name} `{shorten(twice[0])}` is defined twice"
            )
        return joined

    files = document["parameter_file"]
    return Tables(
        local(problem["sbml_files"][0]),
        table(
            [files] if isinstance(files, str) else files, v1.get_parameter_df, v1.check_parameter_df
        ),
        table(problem["condition_files"], v1.get_condition_df, v1.check_condition_df),
        table(problem["observable_files"], v1.get_observable_df, _check_observables),
        table(problem["measurement_files"], v1.get_measurement_df, v1.check_measurement_df),
    )


def _cells(file: Path) -> pd.DataFrame:
    return pd.read_csv(file, sep="\t", float_precision="round_trip", compression=None)


def _check_observables(table: pd.DataFrame) -> None:
    for column in {"observableFormula", "noiseFormula"} - {*table}:
        raise ValueError(f"the column `{column}` is missing")
    v1.lint.check_ids(table.index.values, kind="observable")
    v1.assert_noise_distributions_valid(table)


def _document(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        if any(isinstance(token, yaml.AliasToken) for token in yaml.scan(text)):
            raise InputError(f"{path}: YAML aliases are not supported; write them out")
        document = yaml.safe_load(text)
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: is not valid YAML: {shorten(error, 200)}") from None
    if not isinstance(document, dict) or "format_version" not in document:
        raise InputError(f"{path}: has no `format_version`, so it is no PEtab problem")
    if (version := str(document["format_version"]).partition(".")[0]) != "1":
        raise InputError(f"{path}: PEtab {shorten(version)} is not supported; only PEtab 1 is")
    try:
        v1.yaml.validate_yaml_syntax(document | {"format_version": 1})
    except ValidationError as error:
        raise InputError(f"{path}: {shorten(error.message, 200)}") from None
    problems = document["problems"]
    refused = {
        "more or fewer than one problem": len(problems) != 1,
        "more or fewer than one SBML file": any(len(x["sbml_files"]) != 1 for x in problems),
        "a PEtab extension": document.get("extensions"),
        "a mapping table": any(x.get("mapping_files") for x in problems),
    }
    if found := [what for what, holds in refused.items() if holds]:
        raise InputError(*(f"{path}: has {what}, which is not supported" for what in found))
    return document
