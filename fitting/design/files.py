"""A design as the text of a few files. That is what a run saves, and what a worker is sent."""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import tomli_w

from fitting.design.definition import Design, Site
from fitting.design.groups import Groups
from fitting.design.join import join
from fitting.design.measurements import read_measurements
from fitting.files.toml_files import parse_toml
from fitting.loaders import Upload, table_csv, without_picking
from fitting.model.file import parse_model
from fitting.study.definition import Study
from fitting.study.file import OURS, build_study
from fitting.units import TimeUnit

STUDY, MODEL, OBSERVATIONS, SITE = "study.toml", "model.toml", "observations.csv", "site.json"


def files_of(design: Design) -> dict[str, str]:
    """`design_of` gives the same design from them, and `fit` takes a folder of them as a study."""
    read = design.observations
    document = _tidy_document(design.study, read.simulated)
    if design.site and "leave_out" in document["data"]:
        stretches = zip(design.study.leave_out, document["data"].pop("leave_out"), strict=True)
        own = [entry for stretch, entry in stretches if stretch.holds_at(design.site.name)]
        if own:  # so that a stretch of one site is no change to the others
            document["data"]["leave_out"] = [{k: x[k] for k in x if k != "groups"} for x in own]
    return {
        STUDY: tomli_w.dumps(document | {"model": MODEL}),
        MODEL: design.model.text,
        OBSERVATIONS: table_csv(read.tidy(exact=True)),
        **({SITE: json.dumps(asdict(design.site), indent=1)} if design.site else {}),
    }


def files_of_groups(groups: Groups) -> dict[str, str]:
    """The same for all the groups together, without those whose rows are faulty."""
    study = groups.study
    columns = groups.columns if isinstance(study.data.group, list) else groups.columns[0]
    document = _tidy_document(study, groups.simulated, group=columns)
    return {
        STUDY: tomli_w.dumps(document | {"model": MODEL}),
        MODEL: study.model.text,
        OBSERVATIONS: groups.csv(exact=True),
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
    site = Site(**json.loads(files[SITE])) if SITE in files else None
    settings = study.data.model_copy(update={"time_unit": unit or study.time_unit})
    return join(study, read_measurements(study, [tidy], settings), site)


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
    if inputs := document.get("inputs"):
        document["inputs"] = {
            n: {k: v for k, v in x.items() if k not in ("file", "where")} for n, x in inputs.items()
        }
    return document
