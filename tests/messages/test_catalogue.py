"""The catalogue and the code agree."""

import ast
import re
import tomllib
from collections import Counter
from pathlib import Path
from string import Formatter

import pytest

import fitting
from fitting.messages.catalogue import STYLES, catalogue

PACKAGE = Path(fitting.__file__).parent


def fields(entry):
    """The name and the format of each field of an entry."""
    texts = [entry.text, entry.remedy, entry.page, *re.findall(r"\{\w+\}", str(entry.settings))]
    return [(name, spec) for text in texts for _, name, spec, _ in Formatter().parse(text) if name]


def codes_in(node):
    """A code is written out, or is a choice between codes that are."""
    if isinstance(node, ast.IfExp):
        return codes_in(node.body) + codes_in(node.orelse)
    return [node.value if isinstance(node, ast.Constant) else ast.unparse(node)]


@pytest.fixture(scope="module")
def uses():
    """The place, the code and the names of the arguments of each message that is made."""
    found = []
    for path in PACKAGE.rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        for node in ast.walk(ast.parse(source)) if re.search(r"Message|\.within\(", source) else ():
            if not isinstance(node, ast.Call):
                continue
            is_frame = getattr(node.func, "attr", "") == "within" and isinstance(
                node.args[0], ast.Constant
            )
            if is_frame or getattr(node.func, "id", "") == "Message":
                names = {each.arg for each in node.keywords} | ({"message"} if is_frame else set())
                found += [(f"{path}:{node.lineno}", code, names) for code in codes_in(node.args[0])]
    return found


def test_every_code_is_used_and_every_one_used_is_worded(uses):
    assert {code for _, code, _ in uses} == catalogue().keys()


def test_every_message_is_given_exactly_its_arguments(uses):
    wanted = {code: {name for name, _ in fields(entry)} for code, entry in catalogue().items()}
    assert [(place, code, names) for place, code, names in uses if names != wanted[code]] == []


def test_no_code_is_worded_twice():
    files = (PACKAGE / "messages").glob("*.toml")
    codes = Counter(code for path in files for code in tomllib.loads(path.read_text("utf-8")))
    assert [code for code, count in codes.items() if count > 1] == []


def test_every_field_has_a_style_or_the_format_of_a_number():
    specs = {spec for entry in catalogue().values() for _, spec in fields(entry) if spec}
    unknown = {s for s in specs if s.split()[0] not in STYLES}
    assert {s for s in unknown if not re.fullmatch(r"\+?,?(\.\d+)?[dfg%]?", s)} == set()


def test_every_reason_for_a_verdict_has_advice(uses):
    codes = {code for place, code, _ in uses if "verdict.py" in place} - {"structure_untested"}
    assert codes and [code for code in codes if not catalogue()[code].remedy] == []
