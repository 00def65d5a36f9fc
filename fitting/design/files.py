"""A design as the text of a few files. That is what a run saves, and what a worker is sent."""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import pandas as pd
import tomli_w

from fitting.design.census import Census, census_csv
from fitting.design.definition import Design, Site
from fitting.design.groups import Groups
from fitting.design.join import join
from fitting.design.measurements import read_measurements
from fitting.files.toml_files import parse_toml
from fitting.loaders import Upload, table_csv, without_picking
from fitting.model.file import parse_model
from fitting.study.definition import Study
from fitting.study.file import OURS, build_study
from fitting.study.keys import CONDITION
from fitting.study.people import with_population
from fitting.units import TimeUnit

STUDY, MODEL, OBSERVATIONS, SITE = "study.toml", "model.toml", "observations.csv", "site.json"
PEOPLE = "people.csv"
FITTED_PEOPLE = "fitted_people.json"  # the population of the fit, once `project` has replaced it


def files_of(design: Design) -> dict[str, str]:
    """`design_of` gives the same design from them, and `fit` takes a folder of them as a study."""
    read = design.observations
    document = _tidy_document(design.study, read.simulated)
    document["data"].pop("closed", None)  # a site knows that of itself
    for key, entries in design.study.narrowed.items():
        if design.site and entries:  # so that an entry for one site is no change to the others
            written = zip(entries, document["data"].pop(key), strict=True)
            if own := [table for entry, table in written if entry.holds_at(design.site.name)]:
                document["data"][key] = [{k: x[k] for k in x if k != "groups"} for x in own]
    files = {
        STUDY: tomli_w.dumps(document | {"model": MODEL}),
        MODEL: design.model.text,
        OBSERVATIONS: table_csv(read.tidy(exact=True)),
    }
    if censuses := list(read.censuses.values()):
        names = dict.fromkeys(censuses[0].matched if design.conditions else (), CONDITION)
        files[PEOPLE] = census_csv(censuses, names)
    if any(census.fitted is not None for census in censuses):
        files[FITTED_PEOPLE] = _fitted_json(read.censuses)
    if design.site:
        matched = {"matched": censuses[0].matched} if censuses else {}
        files[SITE] = json.dumps(asdict(design.site) | matched, indent=1)
    return files


def _fitted_json(censuses: Mapping[str, Census]) -> str:
    tables = {name: each.fitted for name, each in censuses.items() if each.fitted is not None}
    return json.dumps({k: x[["start", "end", "value"]].to_dict("list") for k, x in tables.items()})


def files_of_groups(groups: Groups) -> dict[str, str]:
    """The same for all the groups together, without those whose rows are faulty."""
    study = groups.study
    columns = groups.columns if isinstance(study.data.group, list) else groups.columns[0]
    document = _tidy_document(study, groups.simulated, group=columns)
    censuses = [each for read in groups.observations.values() for each in read.censuses.values()]
    names = dict(zip(study.data.group_columns, groups.columns, strict=True))
    return {
        STUDY: tomli_w.dumps(document | {"model": MODEL}),
        MODEL: study.model.text,
        OBSERVATIONS: groups.csv(exact=True),
        **({PEOPLE: census_csv(censuses, names)} if censuses else {}),
    }


def design_of(
    files: Mapping[str, str], model_title: str, origin: str = STUDY, unit: TimeUnit | None = None
) -> Design:
    """The inverse of `files_of`, but for the notes and warnings about the user's own files.

    A model that has no title of its own was named after its file, hence `model_title`. `unit` is
    that of the observations, if they do not name it and it is not the study's.
    """
    model = replace(parse_model(files[MODEL]), title=model_title)
    study = build_study(parse_toml(files[STUDY], STUDY), origin, model)
    tidy = Upload(OBSERVATIONS, files[OBSERVATIONS].encode())
    if PEOPLE in files:
        study = with_population(study, Upload(PEOPLE, files[PEOPLE].encode()))
    settings = study.data.model_copy(update={"time_unit": unit or study.time_unit})
    read = read_measurements(study, [tidy], settings)
    site, fitted = (json.loads(files.get(name, "{}")) for name in (SITE, FITTED_PEOPLE))
    matched = site.pop("matched", None)
    censuses = {
        name: replace(
            census,
            matched=census.matched if matched is None else matched,
            fitted=pd.DataFrame(fitted[name]) if name in fitted else None,
        )
        for name, census in read.censuses.items()
    }
    return join(study, replace(read, censuses=censuses), Site(**site) if site else None)


def _tidy_document(study: Study, simulated: bool, **more: Any) -> dict[str, Any]:
    """The study as written, but for where its values lie: those are all in one tidy file now.

    `more` goes under `[data]`.
    """
    written = study.document.get("data", {})
    data = {"file": OBSERVATIONS, "simulated": simulated, "time_unit": study.time_unit, **more}
    data |= {key: written[key] for key in OURS if written.get(key)}
    if study.condition_column:
        data["condition"] = "condition"
    document = study.document | {
        "observe": without_picking(study.document["observe"]),
        "data": data,
    }
    if study.people:  # it keeps `where`, for a file that later replaces this one
        document["population"] = study.document["population"] | {"file": PEOPLE}
    if inputs := document.get("inputs"):
        document["inputs"] = {
            n: {k: v for k, v in x.items() if k not in ("file", "where")} for n, x in inputs.items()
        }
    return document
