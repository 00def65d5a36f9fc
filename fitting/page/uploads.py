"""The studies that the page offers, and a study on uploaded files. No upload is ever a path."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from fitting.errors import InputError, shorten
from fitting.files import bundled
from fitting.files.toml_files import decoded, parse_toml, read_text
from fitting.loaders import Upload
from fitting.messages import Message
from fitting.study.definition import Study
from fitting.study.file import build_study

Document = dict[str, Any]
FIRST = ("zimbabwe", "zimbabwe-incidence", "counts")
ORIGIN = "the study"


def upload(name: str, content: bytes) -> Upload:
    return Upload(shorten(re.split(r"[/\\]", name)[-1], 120) or "file", content)


def is_toml(file: Upload) -> bool:
    return file.name.lower().endswith(".toml")


def self_contained(path: Path) -> Document:
    """A study of ours or of a saved run, with its own model inside it, and with no data file."""
    document = parse_toml(read_text(path), str(path))
    if isinstance(model := document["model"], str) and model not in bundled.models():
        document["model"] = parse_toml(read_text(path.parent / model), model)
    data = document.get("data", {})
    return document | {"data": {k: v for k, v in data.items() if k != "file"}}


def offered(files: Sequence[Upload]) -> dict[str, Document]:
    """The uploaded studies, and then ours."""
    paths = bundled.studies() | {"counts": Path(__file__).with_name("counts.toml")}
    ours = {name: self_contained(paths[name]) for name in dict.fromkeys([*FIRST, *paths])}
    for document in ours.values():  # a user's file is real, unless it says otherwise
        document["data"].pop("simulated", None)
    tomls = {f.name: parse_toml(decoded(f.content, f.name), f.name) for f in files if is_toml(f)}
    theirs = {name: _with_model(x, tomls) for name, x in tomls.items() if "equations" not in x}
    if tomls and not theirs:
        raise InputError(f"{next(iter(tomls))}: is a model; add the study that names it")
    return theirs | ours


def _with_model(document: Document, tomls: Mapping[str, Document]) -> Document:
    if isinstance(model := document.get("model"), str) and model in tomls:
        return document | {"model": tomls[model]}
    return document


def opened(document: Document, files: Sequence[Upload]) -> tuple[Study, list[Upload]]:
    """The study, and its data. Raises `InputError` if it names any file but these."""
    named = {file.name: file for file in files}

    def among_them(key: str, name: object) -> Upload:
        if not isinstance(name, str) or name not in named:
            raise InputError(Message("not_uploaded", key=key, name=name).at(ORIGIN))
        return named[name]

    model = document.get("model")
    if isinstance(model, str) and model not in bundled.models():
        among_them("model", model)
        raise InputError(Message("page_reads_toml").at(ORIGIN))
    study = build_study(document, ORIGIN)
    inputs = list(study.inputs)
    for i, each in enumerate(inputs):
        if each.file:
            name = document["inputs"][each.name]["file"]
            inputs[i] = replace(each, file=among_them(f"inputs.{each.name}.file", name))
    if study.data.file:
        among_them("data.file", study.data.file)
    drivers = [each.file for each in inputs if each.file and each.file.name != study.data.file]
    if study.people and study.people.file:
        people = among_them("population.file", document["population"]["file"])
        study = replace(study, people=replace(study.people, file=people))
        drivers += [people] if people.name != study.data.file else []
    data = [file for file in files if not is_toml(file) and file not in drivers]
    if not data:
        raise InputError(Message("no_data_file"))
    return replace(study, inputs=tuple(inputs), data_file=None), data
