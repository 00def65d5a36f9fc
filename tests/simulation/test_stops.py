"""Switches, events, inputs and pulses, against closed forms and scipy restarted at each stop."""

import numpy as np
import pytest
import sympy as sp
from scipy import special
from scipy.integrate import solve_ivp

from fitting.errors import InputError
from fitting.model.file import parse_model
from fitting.simulation.solver import DELAY, InputTable, Solver
from fitting.simulation.solver.stepping import ENDLESS
from fitting.simulation.time_course import state_solver

RNG = np.random.default_rng(0)
TIMES = np.arange(11.0)


def model(rate, more="", start=1):
    return parse_model(
        f'[parameters]\nk = 0.3\nc = 2\n[states]\nx = {start}\n[equations]\nx = "{rate}"\n{more}'
    )


def solved(model, times=TIMES, tolerance=1e-10, **values):
    """`(times, batch)`, of the first state."""
    return state_solver(model).solve(model.parameters | values, times, tolerance).values[:, 0]


@pytest.mark.parametrize("rate", ["-k * x * (t > c)", "if(t <= c, 0, -k * x)"])
def test_a_switch_in_time_is_exact_for_each_lane(rate):
    c = np.append(RNG.uniform(0, 10, 40), [0, 3, 12])
    exact = np.exp(-0.3 * np.maximum(TIMES[:, None] - c, 0))
    assert solved(model(rate), c=c) == pytest.approx(exact, rel=1e-8)


def test_a_narrow_window_is_not_stepped_over():
    c = RNG.uniform(1, 9, 40)
    found = solved(model("1000 * (c < t < c + 0.001)", start=0), [0, 10], 1e-4, c=c)
    assert found[-1] == pytest.approx(1, rel=1e-6)


def test_a_switch_on_a_state_is_placed_exactly():
    c = RNG.uniform(1.5, 8, 40)
    reached = np.log(c) / 0.3
    exact = np.where(
        TIMES[:, None] < reached, np.exp(0.3 * TIMES[:, None]), c + TIMES[:, None] - reached
    )
    assert solved(model("if(x < c, k * x, 1)"), c=c) == pytest.approx(exact, rel=1e-8)


def test_a_solution_slides_along_a_switch_that_holds_it_and_then_leaves():
    """Beds fill to c and stay full, until from time 6 too few come to replace those who go."""
    found = solved(model("if(x < c, if(t < 6, 1, 0.3), 0) - k * x", start=0))[:, 0]
    filling, emptying = (1 - np.exp(-0.3 * TIMES)) / 0.3, 1 + np.exp(-0.3 * (TIMES - 6))
    assert found == pytest.approx(np.where(TIMES < 6, np.minimum(filling, 2), emptying), rel=1e-7)


@pytest.mark.parametrize(
    ("event", "doses"),
    [
        ("at = 2", [2]),
        ("at = [7.5, 0, 2, 2]", [0, 2, 2, 7.5]),
        ('at = ["c", "2 * c + 0.5"]', [2, 4.5]),
        ("at = 0.1\nevery = 0.1\nuntil = 3", np.arange(1, 31) / 10),
        ('at = "c - 3"\nevery = "c"', [1, 3, 5, 7, 9]),
    ],
)
def test_doses_add_up_and_a_reading_at_one_is_after_it(event, doses):
    since = TIMES[:, None] - np.array(doses)
    exact = np.sum(5 * np.exp(-0.3 * since) * (since >= 0), axis=1)
    found = solved(model("-k * x", f'[[event]]\n{event}\nset = {{ x = "x + 5" }}', 0))
    assert found[:, 0] == pytest.approx(exact, rel=1e-8)


def test_right_hand_sides_are_from_before_and_events_at_one_time_go_in_order():
    events = (
        '[[event]]\nat = 1\nset = { x = "c", c = "x" }\n'
        + '[[event]]\nat = 1\nset = { x = "10 * x + c" }'
    )
    assert list(solved(model("0", events), [0, 0.5, 1])[:, 0]) == [1, 1, 21]


def test_an_event_on_a_state_fires_each_time_that_it_turns_true():
    c, event = RNG.uniform(1.1, 3, 40), '[[event]]\nwhen = "x > c"\nset = { x = 1 }'
    exact = np.exp((0.3 * TIMES[:, None]) % np.log(c))
    assert solved(model("k * x", event), c=c) == pytest.approx(exact, rel=1e-7)
    # True from the start, it never turns true.
    assert solved(model("k * x", event), c=0.5)[:, 0] == pytest.approx(
        np.exp(0.3 * TIMES), rel=1e-8
    )


@pytest.mark.parametrize("speed", [1, 1e6], ids=["explicit", "stiff"])
def test_five_states_agree_with_scipy_restarted_at_each_event(speed):
    text = f"""
        states = {{ S = 990, E = 0, I = 10, R = 0, seen = 0 }}
        [equations]
        S = "5 - 0.0006 * S * I"
        E = "0.0006 * S * I - 0.5 * E"
        I = "0.5 * E - 0.2 * I"
        R = "0.2 * I"
        seen = "{speed} * (I - seen)"
        [[event]]
        when = "seen > 100 and t > 1"
        set = {{ S = "0.8 * S", I = "0.3 * I", E = "0.3 * E" }}
    """

    def rates(_, y):
        s, e, i, _, seen = y
        new = 0.0006 * s * i
        return [5 - new, new - 0.5 * e, 0.5 * e - 0.2 * i, 0.2 * i, speed * (i - seen)]

    def crossing(t, y):
        return y[4] - 100 if t > now + 1e-9 else 1

    crossing.terminal, crossing.direction = True, 1
    now, y, count = 0, np.array([990, 0, 10, 0, 0.0]), -1
    while now < 60:
        found = solve_ivp(rates, (now, 60), y, "LSODA", events=crossing, rtol=1e-11, atol=1e-11)
        now, count = found.t[-1], count + 1
        y = found.y[:, -1] * ([0.8, 0.3, 0.3, 1, 1] if now < 60 else 1)
    system = parse_model(text)
    assert count >= 2
    ours = state_solver(system).solve(system.parameters, np.array([0, 60])).values[-1, :, 0]
    assert ours == pytest.approx(y, rel=1e-6)


def test_an_event_that_fires_without_end_fails_its_own_lane_alone():
    system = model("k * x", '[[event]]\nwhen = "x > 2"\nset = { x = "c" }')
    found = state_solver(system).solve(system.parameters | {"c": np.array([1, 2])}, TIMES)
    assert list(found.status) == [0, ENDLESS]


@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("(tanh(2000 * (t - c)) - tanh(2000 * (t - c - 0.02))) / 2", 0.02),
        ("exp(-((t - c) / 0.001)^2)", 0.001 * np.sqrt(np.pi)),
        ("exp(-1e6 * (t^2 - 2 * c * t + c^2))", 0.001 * np.sqrt(np.pi)),
        ("1 / (1 + exp(-3000 * (t - c))) / (1 + exp(3000 * (t - c - 0.02)))", 0.02),
        ("max(0, 1 - abs(t - c) / 0.001)", 0.001),
        ("max(0, (t - c) * (c + 0.01 - t))", 0.01**3 / 6),
        ("exp(1e6 * (cos(2 * pi * (t - c)) - 1))", 10 * special.i0e(1e6)),
        ("(sin(2 * pi * t + c) > 0.9999)", 10 * np.arccos(0.9999) / np.pi),
    ],
)
def test_no_pulse_is_stepped_over_wherever_it_lies(pulse, area):
    c = RNG.uniform(1, 3, 32) // 1 + RNG.uniform(0.1, 0.4, 32)
    found = solved(model(f"({pulse}) / {area}", start=0), [0, 10], 1e-6, c=c)
    assert found[-1] == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("rate", ["-sqrt(x)", "-x^k", "-2 * (x / 4)^0.5"])
def test_a_state_that_runs_out_stays_at_zero(rate):
    found = solved(model(rate, start=9), k=0.5)[:, 0]
    assert found[:6] == pytest.approx((3 - TIMES[:6] / 2) ** 2, rel=1e-7) and not found[7:].any()


def test_a_whole_power_of_a_negative_state_is_left_alone():
    assert solved(model("-1 + 0 * x - (x^c - x * x)"))[:, 0] == pytest.approx(1 - TIMES)


@pytest.mark.parametrize("lag", [0, 2.5, 3])
def test_an_input_is_followed_exactly_with_any_delay(lag):
    knots, values = np.append(0, np.sort(RNG.uniform(0, 12, 200))), RNG.normal(size=201)
    lines = np.column_stack([values, np.append(np.diff(values) / np.diff(knots), 0)])
    u = sp.Symbol("u")
    solver = Solver({"x": u}, (sp.Symbol("x"), u), (), (), InputTable(("u",), knots, lines), True)
    found = solver.solve({"x_0": 1, DELAY: np.array([lag, 1.0])}, TIMES).values[:, :, 0]

    def area(end):
        grid = np.append(knots[knots < end], end)
        return np.trapezoid(np.interp(grid, knots, values), grid)

    earlier = np.maximum(TIMES - lag, 0)
    assert found[:, 0] == pytest.approx([1 + area(t) for t in earlier], abs=1e-9)
    assert found[:, 1] == pytest.approx(np.interp(earlier, knots, values))


def test_a_lane_does_not_depend_on_its_neighbours():
    system = model("k * x * (t > 1)", '[[event]]\nwhen = "x > c"\nset = { x = 1 }')
    c = RNG.uniform(1.1, 3, 32)
    assert np.array_equal(solved(system, c=c)[:, 5], solved(system, c=c[5])[:, 0])


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ("at = 1\nevery = 0", "fire without end"),
        ("at = -1", "before the start"),
        ('at = "x"', "changes with time"),
        ('at = 1\nwhen = "x > 1"', "either `at`"),
        ('when = "x"', "should be a comparison"),
        ("at = 5\nevery = 1\nuntil = 2", "never fire"),
        (f"at = {list(range(1001))}", "1,000 times"),
    ],
    ids=lambda text: text[:20],
)
def test_a_faulty_event_is_refused(event, message):
    with pytest.raises(InputError, match=message):
        model("0", f"[[event]]\n{event}\nset = {{ x = 1 }}")


def test_a_user_who_has_defined_if_keeps_it():
    system = parse_model('parameters.if = 2\nstates.x = 0\nequations.x = "if * (t > 1)"')
    assert solved(system, [0, 3])[-1] == pytest.approx(4)
