import json

import pandas as pd
import pytest

from fitting.commands.analysis import analyse, sweep
from fitting.errors import InputError


def test_json_has_the_documented_keys(capsys):
    analyse("asih2023", ["gamma1=0.5"], json=True)
    document = json.loads(capsys.readouterr().out)
    (equilibrium,) = document["equilibria"]
    assert list(equilibrium["state"]) == ["S", "I1", "T1", "I2", "T2", "R"]
    assert equilibrium["stable"] is True
    assert equilibrium["eigenvalues"][0] == pytest.approx([-1.3, 0])
    # Lambda beta / (mu (gamma1 + mu + d1)), with the other values from the paper's Table 2.
    assert document["R0"] == pytest.approx(0.45 * 0.5 / (0.3 * (0.5 + 0.3 + 0.022722)))
    assert document["elasticities"]["R0"]["beta"] == 1
    assert document["elasticities"]["S"]["mu"] == -1
    assert document["elasticities"]["I1"]["mu"] is None


def test_text_gives_the_formula_and_says_what_is_not_proved(capsys):
    analyse("asih2023")
    text = " ".join(capsys.readouterr().out.split())
    assert "R0 = Lambda*beta/(mu*(d1 + gamma1 + mu)) = 1.20438976" in text
    assert "not proved" in text


def test_sweep_writes_a_figure_and_a_table_for_each_result(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    sweep("naresh2009", ["Q=30,60", "q=1e-5,1e-3"], 50, tmp_path, show="I", sobol="I", samples=64)
    names = ["courses-Q", "courses-q_", "equilibrium-Q-q", "phase", "sobol"]
    assert all((tmp_path / f"{n}.{kind}").exists() for n in names for kind in ("csv", "png", "svg"))
    assert list(pd.read_csv(tmp_path / "courses-Q.csv")) == ["Q", "time", *"SEICP"]
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    "options", [{"vary": None}, {"until": -1}, {"show": "X"}, {"phase": "S"}, {"sobol": "X"}]
)
def test_bad_input_writes_nothing(tmp_path, options):
    with pytest.raises(InputError):
        sweep("asih2023", **{"vary": ["beta=1,2"], "out": tmp_path / "out", **options})
    assert not (tmp_path / "out").exists()
