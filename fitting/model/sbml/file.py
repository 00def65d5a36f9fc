"""Read an SBML file as untrusted text, and refuse by name what cannot be simulated."""

import json
import math
import re
from pathlib import Path
from typing import Any
from xml.parsers import expat

import libsbml

from fitting.errors import InputError, shorten
from fitting.files.toml_files import Faults, read_start
from fitting.units import DAYS_IN, UNNAMED

MAX_BYTES, MAX_NESTING, MAX_CHILDREN = 50_000_000, 300, 5000  # of the file, and of one formula


def read_sbml(path: Path) -> Any:
    """libsbml's document. No entity is expanded, and no other file is opened."""
    document = libsbml.readSBMLFromString(text := _plain_xml(path))
    faults = Faults(str(path))
    for error in map(document.getError, range(document.getNumErrors())):
        in_formula = error.isError() and "MathML" in error.getCategoryAsString()
        if error.isFatal() or error.isXML() or in_formula:
            faults.add(f"line {error.getLine()}", shorten(error.getShortMessage(), 200))
    if (model := document.getModel()) is None:
        raise InputError(*faults.found, f"{path}: holds no SBML model")
    spaces = document.getNamespaces()
    for index in range(spaces.getLength()):
        package = re.search(r"/sbml/level3/version\d/(\w+)/version", spaces.getURI(index))
        used = f"<{spaces.getPrefix(index)}:" in text  # editors declare some that they never use
        if package and used and package[1] not in ("layout", "render", "groups"):
            faults.add(f"package {package[1]}", "is not supported; export the model as SBML core")
    refused = {
        "algebraic rule": [rule for rule in model.getListOfRules() if rule.isAlgebraic()],
        "constraint": list(model.getListOfConstraints()),
        "fast reaction": [r for r in model.getListOfReactions() if r.isSetFast() and r.getFast()],
        "event delay": [event for event in model.getListOfEvents() if event.isSetDelay()],
        "event priority": [event for event in model.getListOfEvents() if event.isSetPriority()],
    }
    for what, elements in refused.items():
        for element in elements:
            faults.add(f"line {element.getLine()}", f"an SBML {what} is not supported")
    faults.raise_any()
    return document


def _plain_xml(path: Path) -> str:
    raw = read_start(path, MAX_BYTES + 1)
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_BYTES // 10**6} MB")
    parser, children = expat.ParserCreate(), [0]
    encodings: list[str] = [json.detect_encoding(raw)]

    def begin(name: str, _: object) -> None:
        children[-1] += 1
        children.append(0)
        if len(children) > MAX_NESTING:
            raise InputError(f"{path}: is nested deeper than the limit of {MAX_NESTING}")

    def end(name: str) -> None:
        if children.pop() > MAX_CHILDREN and name.endswith("apply"):
            raise InputError(f"{path}: a formula has more than {MAX_CHILDREN:,} terms")

    def doctype(*_: object) -> None:
        raise InputError(f"{path}: has a DOCTYPE, which could define entities; delete it")

    def declared(_: object, encoding: str | None, __: object) -> None:
        if encoding and encodings == ["utf-8"]:
            encodings.append(encoding)

    parser.StartElementHandler, parser.EndElementHandler = begin, end
    parser.StartDoctypeDeclHandler, parser.XmlDeclHandler = doctype, declared
    try:
        parser.Parse(raw, True)
        text = raw.decode(encodings[-1])
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"{path}: is not valid XML: {shorten(error, 200)}") from None
    return '<?xml version="1.0" encoding="UTF-8"?>' + re.sub(r"^<\?xml.*?\?>", "", text, flags=re.S)


def time_unit(model: Any) -> str:
    """The unit that the model declares. Many declare seconds only because their editor does."""
    unit = model.getUnitDefinition(model.getTimeUnits() or "time")
    if unit and unit.getNumUnits() == 1 and (own := unit.getUnit(0)).isSecond():
        days = own.getMultiplier() * 10.0 ** min(own.getScale(), 99) / 86400
        for name in ("year", "month", "week", "day", "hour", "minute"):
            if math.isclose(days, DAYS_IN[name], rel_tol=0.02):
                return name
    return UNNAMED
