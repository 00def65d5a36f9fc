"""No code searches, compares, splits or rewrites the words of a message."""

import ast
import re
from pathlib import Path

import pytest

import fitting

PACKAGE = Path(fitting.__file__).parent
METHODS = {"replace", "startswith", "endswith", "removeprefix", "removesuffix", "find", "index"}
METHODS |= {"split", "rsplit", "partition", "rpartition"}
METHODS |= {"sub", "search", "match", "fullmatch", "findall"}
PROSE = re.compile(r"[a-zA-Z`]{2}[,;:]? [a-zA-Z`(]| [a-z(]{2}|[a-z]{2} $")
IN_TEMPLATES = re.compile(r'"[^"{}]* [^"{}]*" (not )?in \w|\.key in \w*(doubts|text)')
# These read words that are not ours: those of a user's file, or of a library's error.
OF_OTHERS = ("loaders/text/", "loaders/times/", "loaders/tables/provenance.py", "files/toml_files")
# Parts of a user's unit, of a cell and of names that no user can choose.
ALLOWED = {" of", " to ", "input ", "the time", "the delay"}


def patched_prose(source, constants=None):
    """The words of each text that is searched for or compared with, by the line."""
    tree = ast.parse(source)
    known = (constants or {}) | constants_in(tree)
    for node in ast.walk(tree):
        operands = []
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") in METHODS:
            operands = node.args[:1]
        elif isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.In | ast.NotIn):
            operands = [node.left]
        for each in operands:
            text = known.get(each.id) if isinstance(each, ast.Name) else getattr(each, "value", 0)
            if isinstance(text, str) and PROSE.search(text) and text not in ALLOWED:
                yield node.lineno, text


def constants_in(tree):
    return {
        node.targets[0].id: node.value.value
        for node in tree.body
        if isinstance(node, ast.Assign)
        and isinstance(node.targets[0], ast.Name)
        and isinstance(node.value, ast.Constant)
    }


@pytest.fixture(scope="module")
def sources():
    paths = PACKAGE.rglob("*.py")
    return {path.relative_to(PACKAGE).as_posix(): path.read_text("utf-8") for path in paths}


def test_no_python_looks_into_a_sentence(sources):
    constants = {
        k: v for text in sources.values() for k, v in constants_in(ast.parse(text)).items()
    }
    found = [
        (name, *each)
        for name, source in sources.items()
        if not name.startswith(OF_OTHERS)
        for each in patched_prose(source, constants)
    ]
    assert found == []


def test_no_template_looks_into_a_sentence():
    texts = {path.name: path.read_text("utf-8") for path in PACKAGE.rglob("*.html")}
    assert {name for name, text in texts.items() if IN_TEMPLATES.search(text)} == set()


def test_the_loaders_word_nothing_themselves(sources):
    reporters = {"InputError", "NoTable", "note", "warn", "fault", "report"}
    worded = [
        (name, node.lineno)
        for name, source in sources.items()
        if name.startswith("loaders/")
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Call)
        and getattr(node.func, "attr", getattr(node.func, "id", "")) in reporters
        and isinstance(node.args[0], ast.Constant | ast.JoinedStr | ast.BinOp)
    ]
    assert worded == []


@pytest.mark.parametrize(
    "source",
    [
        'fault.replace("[data] group`:", "[data] condition`:")',
        'SAID = "It was not tested."\nif SAID in summary.sentences: pass',
        're.split(" to |–", dates)',
        'state.replace(" (state)", "")',
        're.sub(r"To choose among these rows.*", "", fault)',
    ],
)
def test_the_search_finds_each_way_of_doing_so(source):
    assert len(list(patched_prose(source))) == 1
