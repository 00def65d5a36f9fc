import shutil
from pathlib import Path

import pytest

import fitting
from tests.groups.sites import counts, study_of

SAVED = Path(__file__).with_name("release1.1") / "conditions"


def cuts(content):
    """In half, at the end of a line, by its last line, and within its last number."""
    lines = content.splitlines(keepends=True)
    return [
        content[: len(content) // 2],
        b"".join(lines[: len(lines) // 2]),
        b"".join(lines[:-1]),
        content[:-3],
    ]


@pytest.mark.parametrize(
    "name", ["parameters", "observations", "projection", "effects", "forecast"]
)
def test_a_table_that_is_cut_short_is_damaged(name, tmp_path):
    path = shutil.copytree(SAVED, tmp_path / "run") / f"{name}.csv"
    for content in cuts(path.read_bytes()):
        path.write_bytes(content)
        with pytest.raises(fitting.InputError, match=rf"damaged: {name}\.csv"):
            fitting.load_run(path.parent)


def test_so_is_a_table_of_an_overview(tmp_path, fitted):
    run = fitting.fit(study_of(tmp_path, counts("A", "B")), out=tmp_path / "out", method="lsq")
    for path in run.folder.glob("history/0001/*.csv"):
        whole = path.read_bytes()
        for content in cuts(whole):
            path.write_bytes(content)
            with pytest.raises(fitting.InputError, match="damaged"):
                fitting.load_run(run.folder)
        path.write_bytes(whole)
    assert fitting.load_run(run.folder).status == "converged"
