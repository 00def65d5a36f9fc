import numba
import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.stats import gamma

import fitting
from fitting.compiled.codegen import call
from fitting.compiled.simd import LANES, get, put, spread
from fitting.model.expressions import parse
from fitting.simulation.solver import FAILURES, Solver, dormand_prince, rosenbrock
from fitting.simulation.solver.workspace import Workspace
from fitting.simulation.time_course import simulate


def solver(integrands=(), **equations):
    names = [*equations, "t", "k"]
    trees = {state: parse(text, names) for state, text in equations.items()}
    return Solver(trees, sp.symbols(list(equations)), [parse(text, names) for text in integrands])


def test_states_and_period_totals_match_a_closed_form_across_a_batch():
    k, times = np.geomspace(0.01, 1e6, 70), np.array([0, 0.5, 2, 7])
    found = solver(["x"], x="k * (1 - x)").solve({"k": k, "x_0": 3}, times).values
    decay = np.exp(-k * times[:, None])
    assert found[:, 0] == pytest.approx(1 + 2 * decay, rel=1e-8)
    assert found[1:, 1] == pytest.approx(np.diff(times[:, None] - 2 * decay / k, axis=0), rel=1e-8)


def test_a_solution_does_not_depend_on_the_rest_of_its_batch():
    pool, k, times = solver(["x"], x="k * (1 - x)"), np.geomspace(0.01, 1e6, 70), np.arange(4)
    together = pool.solve({"k": k, "x_0": 3}, times, 1e-5).values
    for i in (0, 40, 69):
        alone = pool.solve({"k": k[i], "x_0": 3}, times, 1e-5).values
        assert np.array_equal(alone[..., 0], together[..., i])


def test_mushayi_matches_scipy():
    def rates(_, y):
        s, xf, xi, t, af, ai = y
        food, inhalant = 0.066 * s * af, 0.2363 * s * ai
        return [
            1 - food - inhalant - 0.0342 * s,
            food - 0.0458 * xf,
            inhalant - 0.0392 * xi,
            0.0116 * xf + 0.005 * xi - 0.0342 * t,
            0.8945 - 0.347 * af,
            0.7608 - 0.2124 * ai,
        ]

    times = np.arange(31.0)
    expected = solve_ivp(
        rates, (0, 30), [500, 40, 150, 0, 0.5, 0.5], "DOP853", times, rtol=1e-12, atol=1e-12
    )
    found = simulate(fitting.load_model("mushayi2021"), times)
    assert found.iloc[:, 1:].to_numpy() == pytest.approx(expected.y.T, rel=1e-8)


def test_robertsons_stiff_problem_matches_radau():
    def rates(_, y):
        first, second = 1e4 * y[1] * y[2] - 0.04 * y[0], 3e7 * y[1] ** 2
        return [first, -first - second, second]

    times = np.append(0, np.geomspace(1e-4, 1e9, 14))
    expected = solve_ivp(rates, (0, 1e9), [1, 0, 0], "Radau", times, rtol=1e-9, atol=1e-18)
    robertson = solver(a="1e4*b*c - 0.04*a", b="0.04*a - 1e4*b*c - 3e7*b^2", c="3e7*b^2")
    found = robertson.solve({"a_0": 1, "b_0": 0, "c_0": 0}, times)
    assert found.values[..., 0] == pytest.approx(expected.y.T, rel=1e-6, abs=1e-18)


def test_a_stiff_system_may_depend_on_time():
    times = np.linspace(0, 10, 6)  # Prothero and Robinson's problem
    found = solver(x="-1e6 * (x - sin(t)) + cos(t)").solve({"x_0": 0}, times, 1e-8)
    assert found.values[:, 0, 0] == pytest.approx(np.sin(times), abs=1e-7)


def test_a_short_pulse_in_time_is_not_stepped_over():
    found = solver(x="exp(-(t - 61.3)^2 / 0.5)").solve({"x_0": 1}, np.array([0, 100]), 1e-6)
    assert found.values[-1, 0, 0] == pytest.approx(1 + np.sqrt(np.pi / 2), rel=1e-4)


def test_an_epidemic_returns_on_time_after_a_deep_trough():
    def rates(_, y):  # with the infected in logarithms, where a trough is harmless
        return [(1 - y[0]) / 70 - 140 * y[0] * np.exp(y[1]), 140 * y[0] - 20]

    times = np.arange(40.0)
    expected = solve_ivp(
        rates, (0, 39), [1, np.log(1e-4)], "DOP853", times, max_step=0.02, rtol=1e-11, atol=1e-12
    )
    assert expected.y[1].min() < np.log(1e-35)
    sir = solver(S="(1 - S) / 70 - 140 * S * I", I="140 * S * I - 20 * I")
    found = sir.solve({"S_0": 1, "I_0": 1e-4}, times)
    assert found.values[:, 0, 0] == pytest.approx(expected.y[0], rel=1e-3)


def test_a_failed_solution_is_a_status_and_spares_the_others():
    found = solver(x="k * x^2").solve({"k": np.array([1, -1, np.nan]), "x_0": 1}, np.array([0, 2]))
    assert [status in FAILURES for status in found.status] == [True, False, True]
    assert found.values[-1, 0] == pytest.approx([np.nan, 1 / 3, np.nan], nan_ok=True)


@numba.njit
def fixed_steps(rates, jacobian, pattern, work, implicit, count):
    work.y[0], work.y[1], h = 0.0, 1.0, spread(1 / count)
    for _ in range(count):
        call(rates, work.y, work.p, work.stages[0])
        if implicit:
            rosenbrock.step(rates, jacobian, pattern, work, h)
        else:
            dormand_prince.step(rates, work, h)
        for row in range(2):
            put(work.y, row, get(work.new, row))
    return work.y[1, 0]


@pytest.mark.parametrize(("implicit", "order"), [(False, 5), (True, 5)])
def test_each_method_converges_at_its_order(implicit, order):
    system = solver(x="-x^2 * cos(t)")  # x = 1 / (1 + sin t)
    shapes = {"stages": (9, 2), "factors": (4,), "slopes": (system._jacobian[1].slope_count,)}
    work = Workspace(*(np.zeros((*shapes.get(name, (2,)), LANES)) for name in Workspace._fields))
    errors = [
        fixed_steps(system._rates, *system._jacobian, work, implicit, count) - 1 / (1 + np.sin(1))
        for count in ((16, 32) if implicit else (64, 128))
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.4)


def test_a_long_stiff_chain_matches_the_erlang_distribution():
    rates = {f"x{i}": f"k * (x{i - 1} - x{i})" for i in range(1, 40)}
    k, times = np.array([10, 1e3, 1e6]), np.array([0, 4e-5, 0.04, 4, 100])
    start = {f"x{i}_0": 0 for i in range(40)}
    found = solver(x0="k * (1 - x0)", **rates).solve({"k": k, **start}, times, 1e-8)
    assert found.values[:, -1] == pytest.approx(gamma.cdf(np.outer(times, k), 40), abs=1e-7)


# The speed is `k` times a difference of the others, so its rounding error is 1e-16 k at best.
@pytest.mark.parametrize(("k", "tolerance"), [(1e3, 1e-12), (1e4, 1e-6), (1e4, 1e-10), (1e7, 1e-8)])
def test_a_stiff_system_whose_pivots_are_off_the_diagonal_holds_at_tight_tolerances(k, tolerance):
    # A fast, damped spring follows a slow decay. Its matrix has zero and tiny diagonal entries.
    times, matrix = np.array([0, 1, 10.0]), np.array([[0, 1, 0], [-k * k, -k, k * k], [0, 0, -0.5]])
    spring = solver(x="v", v="k^2 * (z - x) - k * v", z="-0.5 * z")
    found = spring.solve({"k": k, "x_0": 1, "v_0": 0, "z_0": 1}, times, tolerance, 20_000)
    slow = np.linalg.solve(matrix[:2, :2] + 0.5 * np.eye(2), -matrix[:2, 2])[0]
    exact = slow * np.exp(-0.5 * times[1:])
    assert found.values[1:, 0, 0] == pytest.approx(exact, rel=30 * tolerance)
