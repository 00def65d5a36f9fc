import numpy as np
import pytest
from scipy.special import lambertw

from fitting.analysis.long_run import long_run
from fitting.model.file import load_model


def test_draws_on_both_sides_of_the_threshold():
    gamma1 = np.linspace(0.05, 0.9, 200)
    result = long_run(load_model("asih2023"), {"gamma1": gamma1})
    leaving = gamma1 + 0.3 + 0.022722
    np.testing.assert_allclose(result.r0, 0.75 / leaving, 1e-10)
    np.testing.assert_allclose(result.equilibrium[:, 1], np.maximum(0.45 / leaving - 0.6, 0), 1e-9)
    assert result.stable.all()


def test_each_draw_stays_in_its_own_basin(textbook):
    result = long_run(textbook("allee"), {"x_0": np.array([0, 19.99, 20, 20.01, 1e4])})
    assert result.equilibrium[:, 0] == pytest.approx([0, 0, 20, 100, 100])
    assert result.stable.tolist() == [True, True, False, True, True]


def test_with_nobody_infected_the_disease_free_state_is_kept_but_is_not_stable(textbook):
    result = long_run(textbook("seir"), {"I_0": np.zeros(1)})
    assert result.equilibrium[0] == pytest.approx([2000, 0, 0, 0])
    assert not result.stable[0]


def test_final_sizes_of_an_epidemic(textbook):
    beta = np.linspace(0.0002, 0.004, 50)
    result = long_run(textbook("sir"), {"beta": beta})
    k = beta / 0.5
    final = -lambertw(-k * 762 * np.exp(-k * 763)).real / k
    np.testing.assert_allclose(result.equilibrium[:, 0], final, 1e-5)
    assert result.stable.all() and "where it starts" in result.note


def test_an_infection_returns_from_a_trough_that_the_solver_cannot_resolve(textbook):
    model = textbook("constant seir", beta=140, sigma=45, gamma=70, mu=1 / 70)
    result = long_run(model, {})
    r0 = 140 * 45 / ((45 + 1 / 70) * (70 + 1 / 70))
    assert result.equilibrium[0, 0] == pytest.approx(1000 / r0)


def test_a_limit_cycle_gives_the_equilibrium_inside_it(textbook):
    b = np.array([1.2, 1.9, 2.1, 3, 5])
    result = long_run(textbook("brusselator"), {"b": b})
    np.testing.assert_allclose(result.equilibrium, np.column_stack([np.ones(5), b]))
    assert result.stable.tolist() == (b < 2).tolist()


@pytest.mark.parametrize("rate", ["x", "x^2", "1", "-1", "log(-x)"])
def test_no_equilibrium_is_a_gap_and_a_note(equations, rate):
    result = long_run(equations(x=(1, rate)), {"x_0": np.array([1.0, 2.0])})
    assert np.isnan(result.equilibrium).all() and not result.stable.any()
    assert "no equilibrium was found" in result.note


def test_a_draw_that_is_not_a_number_spoils_no_other(textbook):
    result = long_run(textbook("sir"), {"beta": np.array([np.nan, 0.002, np.inf])})
    assert np.isfinite(result.equilibrium[:, 0]).tolist() == [False, True, False]
    assert result.r0[1] == pytest.approx(3.052)


def test_a_term_in_t(textbook):
    result = long_run(textbook("seasonal"), {"a": np.ones(3)})
    assert result.equilibrium.shape == (3, 1) and np.isnan(result.equilibrium).all()
    assert result.r0 is None and "`t`" in result.note


def test_nested_products_are_not_multiplied_out_without_end(equations):
    nested = "(1 - x)*(1 - " * 30 + "x" + ")" * 30
    result = long_run(equations(x=(0.5, "1 - 2*x"), y=(1, f"1 + ({nested})^2 - y")), {})
    assert result.equilibrium[0] == pytest.approx([0.5, 1 + 1 / 9])
