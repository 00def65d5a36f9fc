import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from fitting.files import bundled
from tests.studies import GROWTH_DATA


def test_list_names_the_models_and_marks_simulated_studies(allerfit):
    lines = {line.split()[0]: line for line in allerfit("list").out.splitlines()}
    assert "kirenga2023" in lines and "SIMULATED" in lines["zimbabwe"]
    assert "SIMULATED" not in lines["us-children"]


def test_simulate_prints_time_then_the_states(allerfit):
    result = allerfit(
        "simulate", "mushayi2021", "--until", 1, "--step", 0.4, "--set", "A_f_0=0", "--set", "v_f=2"
    )
    table = pd.read_csv(io.StringIO(result.out))
    assert list(table) == ["time", "S", "X_f", "X_i", "T", "A_f", "A_i"]
    assert list(table["time"]) == [0, 0.4, 0.8, 1]
    assert table["A_f"].to_numpy() == pytest.approx(-0.8945 / 2 * np.expm1(-2 * table["time"]))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("simulate mushayi2021 --until 5 --set gama1=1", "did you mean `gamma1`"),
        ("simulate mushayi2021 --until 5 --set mu", "NAME=NUMBER"),
        ("simulate mushayi2021 --until nan", "--until"),
        ("simulate mushayi2021 --until 1e9 --step 1", "100,000"),
        ("simulate mushayi2021 --until 1000 --set mu=-5", "without bound"),
        ("fit zimbabwee", "did you mean `zimbabwe`"),
        ("fit zimbabwe --data absent.csv", "absent.csv"),
        ("fit zimbabwe --method nuts", "mcmc or lsq"),
        ("fit zimbabwe --seed -1", "--seed"),
        ("project nowhere", "holds no run"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(allerfit, tmp_path, arguments, cause):
    result = allerfit(*arguments.split())
    assert (result.status, result.out) == (2, "") and cause in result.err
    assert not list(tmp_path.iterdir())


def test_a_fit_that_runs_out_of_time_says_so_and_exits_with_3(allerfit, growth_study, tmp_path):
    result = allerfit("fit", growth_study, "--max-minutes", 1e-6, "--out", "out")
    assert result.status == 3 and "NOT CONVERGED" in result.out
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (summary["status"], summary["verdict"]["level"]) == ("not converged", "unusable")


@pytest.mark.slow
def test_a_users_data_are_real_and_go_to_a_folder_of_their_own(allerfit, tmp_path):
    counts = (
        GROWTH_DATA.replace("cases", "food").replace("\n", ",200\n").replace("200", "inhalant", 1)
    )
    (tmp_path / "counts.csv").write_text(counts)
    result = allerfit("fit", "zimbabwe", "--data", "counts.csv", "--method", "lsq")
    assert "SIMULATED" not in result.out + result.err
    assert [path.name for path in (tmp_path / "reports").iterdir()] == ["zimbabwe-local"]


def test_the_stand_in_stays_simulated_when_passed_as_data(allerfit):
    stand_in = bundled.studies()["zimbabwe"].with_name("simulated-counts.csv")
    assert "SIMULATED" in allerfit("check", "zimbabwe", "--data", stand_in).out


def test_the_stand_in_is_what_its_script_draws():
    folder = bundled.studies()["zimbabwe"].parent
    drawn = subprocess.check_output([sys.executable, folder / "simulate.py"], text=True)
    assert drawn == (folder / "simulated-counts.csv").read_text()


@pytest.mark.parametrize("name", bundled.studies())
def test_init_copies_a_study_that_reads_the_same_and_overwrites_nothing(allerfit, name):
    assert allerfit("init", "mine", "--from", name).status == 0
    assert allerfit("check", "mine", "--csv").out == allerfit("check", name, "--csv").out != ""
    assert allerfit("init", "mine").status == 2


def test_help_and_check_import_nothing_slow():
    code = (
        "import sys; from fitting.cli import app; assert 'pandas' not in sys.modules;"
        "app(['check', 'zimbabwe'], standalone_mode=False);"
        "assert not {'numba', 'scipy', 'matplotlib', 'xarray'} & sys.modules.keys()"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, check=False).returncode
        == 0
    )


@pytest.mark.slow
def test_a_refit_says_what_changed(allerfit, growth_study):
    arguments = "fit", growth_study, "--method", "lsq", "--out", "run"
    assert "Since the last fit" not in allerfit(*arguments).out
    with growth_study.with_name("data.csv").open("a") as file:
        file.write("2020,95\n")
    assert "Since the last fit: 1 observation added." in allerfit(*arguments).out
