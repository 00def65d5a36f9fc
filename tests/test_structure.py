"""Imports go one way. Those inside functions count too."""

import ast
import re
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "fitting"
NUMERICAL = (
    *("model", "simulation", "problem", "inference", "assessment", "projection", "forecast"),
    *("analysis", "papers"),
)
OUTPUT = {"report", "results", "store", "text", "workflows", "commands"}


def import_graph(package):
    """The modules of the package that each of its modules imports."""
    paths = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts): path
        for path in package.rglob("*.py")
    }
    graph = {name.removesuffix(".__init__"): set() for name in paths}
    for name, path in paths.items():
        found = set()
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
                parts = (f"{base}.{alias.name}" for alias in node.names)
                found |= {part if part in graph else base for part in parts}
        graph[name.removesuffix(".__init__")] = found & graph.keys()
    return graph


def top_level(graph):
    """The same, between the folders and files that lie directly in the package."""
    top = {name: name.split(".")[:2][-1] for name in graph}
    merged = {name: set() for name in top.values()}
    for name, imported in graph.items():
        merged[top[name]] |= {top[other] for other in imported} - {top[name]}
    return merged


def cycle_in(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def reached_from(name, graph):
    found = set(graph[name])
    while more := {other for each in found for other in graph[each]} - found:
        found |= more
    return found


@pytest.fixture(scope="module")
def modules():
    return import_graph(PACKAGE)


def test_no_modules_import_each_other(modules):
    assert cycle_in(modules) is None


def test_no_top_level_packages_import_each_other(modules):
    assert cycle_in(top_level(modules)) is None


@pytest.mark.parametrize("package", NUMERICAL)
def test_numerical_code_imports_no_output_even_indirectly(modules, package):
    assert not reached_from(package, top_level(modules)) & OUTPUT


def test_the_optimiser_and_the_sampler_know_no_study_and_no_model(modules):
    inference = [name for name in modules if name.startswith("fitting.inference")]
    reached = {other.split(".")[1] for name in inference for other in reached_from(name, modules)}
    assert not reached & {"study", "problem", "model", "simulation", "loaders"}


def test_at_most_six_modules_lie_beside_the_folders():
    assert len(list(PACKAGE.glob("*.py"))) <= 6 and (PACKAGE / "py.typed").exists()


def test_nothing_reaches_into_a_summary_by_string():
    indexed = re.compile(r"""\bsummary(\[["']|\.get\()""")
    sources = [*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.html")]
    assert [path for path in sources if indexed.search(path.read_text(encoding="utf-8"))] == []


def test_a_cycle_is_found_however_its_imports_are_written(tmp_path):
    sources = {
        "a/one.py": "import toy.b.two",
        "b/two.py": "def late():\n    from toy.c import three",
        "c/three.py": "from ..a.one import name",
    }
    for name, source in sources.items():
        (path := tmp_path / "toy" / name).parent.mkdir(parents=True)
        path.write_text(source)
    graph = import_graph(tmp_path / "toy")
    assert set(cycle_in(graph)) == {"toy.a.one", "toy.b.two", "toy.c.three"}
    assert set(cycle_in(top_level(graph))) == reached_from("a", top_level(graph)) == {"a", "b", "c"}
