import ast
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from fitting.compiled import cache
from fitting.errors import shorten

SHOW = "from fitting.compiled.cache import cache_folder; print(cache_folder(), flush=True)"
WITH_A_CHILD = f"{SHOW}; import subprocess, sys; subprocess.run([sys.executable, '-c', {SHOW!r}])"


def test_without_a_writable_cache_processes_share_a_folder_that_is_then_removed(tmp_path):
    (tmp_path / "file").touch()
    environment = os.environ | {"ALLERFIT_CACHE": str(tmp_path / "file" / "cache")}
    output = subprocess.check_output([sys.executable, "-c", WITH_A_CHILD], env=environment)
    parent, child = (Path(line) for line in output.decode().splitlines())
    assert parent == child and not parent.parent.exists()


KERNEL = """
import numpy as np
from fitting.simulation.observables import Readings, read
one = np.zeros(1, dtype=np.int64)
found = read(Readings(one, one, one, np.ones(1)), np.full((1, 1, 1), 3.0))
print(found.item(), "cached" if read.stats.cache_hits else "compiled")
"""


@pytest.mark.slow
def test_editing_a_kernel_compiles_again_and_editing_a_figure_does_not(tmp_path):
    copy = shutil.copytree(cache.PACKAGE, tmp_path / "fitting")
    environment = os.environ | {"ALLERFIT_CACHE": str(tmp_path / "cache")}

    def after_editing(name, old, new):
        text = (copy / name).read_text(encoding="utf-8")
        assert old in text
        (copy / name).write_text(text.replace(old, new, 1), encoding="utf-8")
        command = [sys.executable, "-c", KERNEL]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip()

    assert after_editing("report/figures/priors.py", "BINS = 30", "BINS = 31") == "3.0 compiled"
    assert after_editing("report/figures/priors.py", "BINS = 31", "BINS = 32") == "3.0 cached"
    # numba itself would not notice the first of these, which is in another file than the kernel.
    assert after_editing("compiled/simd.py", "LANES = 32", "LANES = 16") == "3.0 compiled"
    assert after_editing("simulation/observables.py", "+= weight", "-= weight") == "-3.0 compiled"


def flipped(content, place):
    return content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]


def machine_code_garbled(content):
    """Its length and its packing stay sound, so only a checksum can tell."""
    middle = len(content) // 4
    return content[:middle] + b"\xcc" * middle + content[2 * middle :]


def test_a_cached_file_with_any_byte_changed_or_cut_off_counts_as_missing(tmp_path):
    files = cache._CheckedFiles(str(tmp_path), "kernel", source_stamp=1)
    files.save("floats", b"machine code")
    (path,) = tmp_path.iterdir()
    whole = path.read_bytes()
    assert files.load("floats") == b"machine code" and files.load("integers") is None
    assert cache._CheckedFiles(str(tmp_path), "kernel", source_stamp=2).load("floats") is None
    for place in range(len(whole)):
        for damaged in (whole[:place], flipped(whole, place)):
            path.write_bytes(damaged)
            assert files.load("floats") is None


@pytest.mark.slow
def test_a_damaged_cache_is_compiled_again_and_mended(tmp_path):
    def solved():
        command = [sys.executable, "-c", f"import fitting.assessment.backtest{KERNEL}"]
        environment = os.environ | {"ALLERFIT_CACHE": str(tmp_path)}
        return subprocess.check_output(command, env=environment, text=True).strip()

    assert solved() == "3.0 compiled"
    for path in filter(Path.is_file, tmp_path.rglob("*")):
        path.write_bytes(machine_code_garbled(path.read_bytes()))
    assert (solved(), solved()) == ("3.0 compiled", "3.0 cached")


def test_code_outside_the_listed_sources_cannot_be_compiled():
    with pytest.raises(ImportError, match="KERNEL_SOURCES"):
        cache.kernel(shorten)


def test_kernels_use_no_name_from_outside_the_listed_sources():
    listed, used = cache.kernel_files(), set()
    for path in listed:
        tree = ast.parse(path.read_bytes())
        homes = {
            alias.name: node.module
            for node in tree.body
            if isinstance(node, ast.ImportFrom) and node.module.startswith("fitting")
            for alias in node.names
        }
        for node in ast.walk(tree):
            if {*map(ast.unparse, getattr(node, "decorator_list", []))} & {"kernel", "inner"}:
                names = (each.id for each in ast.walk(node) if isinstance(each, ast.Name))
                used |= {Path(find_spec(homes[name]).origin) for name in names if name in homes}
    assert cache.PACKAGE / "compiled" / "simd.py" in used and used <= set(listed)
