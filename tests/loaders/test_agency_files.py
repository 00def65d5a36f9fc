"""Made-up files in the layouts of real downloads, each with the study that a user would write."""

import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fitting.design.files import files_of
from fitting.design.join import read_design
from fitting.errors import InputError
from fitting.loaders import tidy_csv
from fitting.study.file import load_study
from fitting.workflows.init import write_template

FOLDER = Path(__file__).parent / "agency_files"


def cases(result):
    folders = sorted(path.parent for path in FOLDER.glob(f"*/{result}"))
    return pytest.mark.parametrize("case", folders, ids=lambda folder: folder.name)


def read(folder):
    return read_design(load_study(folder / "study.toml"))


@cases("expected.csv")
def test_each_kind_of_download_gives_its_expected_result_and_reloads_unchanged(case, tmp_path):
    inputs = read(case)
    expected = pd.read_csv(case / "expected.csv")
    found = pd.read_csv(io.StringIO(tidy_csv(inputs.observations)))[expected.columns]
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-9, atol=1e-5)
    assert len(inputs.observations.warnings) == (case.name == "dhis2-facilities-across")

    for name, text in files_of(inputs).items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    again = read(tmp_path).observations
    pd.testing.assert_frame_equal(again.table, inputs.observations.table, check_exact=True)
    assert not again.warnings


# The text files whose headings are in one row, with the rows that must stay above the data.
HEADED = {"hxl-tag-row": (0, 2), "mmwr-weeks": (1, 2), "nation-among-provinces": (3, 4)}
HEADED |= {"gho-value-with-interval": (0, 2), "worldbank-wide": (4, 5)}
HEADED |= dict.fromkeys(
    """all-ages-plus-one-band coded-areas cumulative-column cumulative-irregular cumulative-wide
    dhis2-facilities-across dhis2-financial-years eurostat-tsv fingertips-rate-interval gbd-results
    linelist-by-month linelist-every-row months-by-name tabnet-dash-is-zero tabnet-unnamed-series
    wonder-total-rows worldbank-databank""".split(),  # noqa: SIM905
    (0, 1),
)


@pytest.mark.parametrize("name", HEADED)
def test_the_order_of_rows_and_columns_does_not_matter(name, tmp_path):
    study = load_study(FOLDER / name / "study.toml")
    encoding = "latin-1" if name.startswith("tabnet") else "utf-8-sig"
    text = study.data_file.read_text(encoding)
    separator = max("\t;,", key=text.count)
    rows = list(csv.reader(io.StringIO(text), delimiter=separator))
    top, body = HEADED[name]
    width, expected = len(rows[top]), read_design(study).observations.table
    for seed in range(3):
        rng = np.random.default_rng(seed)
        order = rng.permutation(width)
        data = [row for row in rows[body:] if len(row) == width]
        moved = [[row[j] for j in order] for row in (*rows[top:body], *rng.permutation(data))]
        with (tmp_path / "moved.csv").open("w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=separator).writerows(rows[:top] + moved)
        found = read_design(study, tmp_path / "moved.csv").observations.table
        pd.testing.assert_frame_equal(found, expected)


@cases("refuse.txt")
def test_a_download_that_the_study_leaves_open_is_refused(case):
    with pytest.raises(InputError) as refusal:
        read(case)
    for word in (case / "refuse.txt").read_text().split():
        assert word in str(refusal.value).casefold()


@pytest.mark.parametrize("name", ["cumulative-wide", "gbd-results"])
def test_a_copied_study_does_not_pick_its_data_again(name, tmp_path):
    write_template(tmp_path, str(FOLDER / name / "study.toml"))
    copied = read(tmp_path).observations
    pd.testing.assert_frame_equal(copied.table, read(FOLDER / name).observations.table)
    assert not copied.warnings
