import numba
import numpy as np
import pytest

from fitting.compiled.simd import LANES, put, spread
from fitting.simulation.solver.sparse import factorise, pattern_of, substitute


@numba.njit
def solve_in_place(pattern, slopes, shift, b):
    factors, growth = np.empty((len(pattern.columns), LANES)), np.empty((1, LANES))
    put(growth, 0, factorise(pattern, slopes, spread(shift), factors, np.full(b.shape, np.nan)))
    substitute(pattern, slopes, spread(shift), factors, b)
    return growth[0]


def solved(jacobian, places, shift, b):
    """`jacobian` is `(LANES, rows, rows)`, with time first."""
    rows, columns = np.nonzero(jacobian[0])
    later = np.isin(columns, places[1:])
    rows, columns = rows[~later], columns[~later]
    entries = {(i, j): k for k, (i, j) in enumerate(zip(rows, columns, strict=True), start=1)}
    slopes, b = np.vstack([np.zeros(LANES), jacobian[:, rows, columns].T]), b.copy()
    return b, solve_in_place(pattern_of(entries, places, len(slopes)), slopes, shift, b)


@pytest.mark.parametrize("seed", range(20))
def test_any_pattern_gives_numpys_solution_with_or_without_sensitivities(seed):
    rng = np.random.default_rng(seed)
    size, copies = rng.integers(1, 30), 1 + seed % 2
    places = 1 + rng.permutation(copies * size).reshape(copies, size)
    used = rng.random((size, size + 1)) < rng.random() ** 2
    blocks = used * rng.standard_normal((2, LANES, size, size + 1))
    jacobian = np.zeros((LANES, 1 + places.size, 1 + places.size))
    for rows, block in zip(places, blocks, strict=False):
        jacobian[:, rows[:, None], np.append(0, places[0])] = block
        jacobian[:, rows[:, None], rows] = blocks[0, :, :, 1:]
    b = rng.standard_normal((1 + places.size, LANES))
    matrix = (size + 3.0) * np.eye(len(b)) - jacobian
    expected = np.linalg.solve(matrix, b.T[..., None])[..., 0].T
    assert solved(jacobian, places, size + 3.0, b)[0] == pytest.approx(expected, rel=1e-9)


def test_a_hub_is_eliminated_last_so_that_nothing_fills_in():
    entries = {pair: 1 for i in range(2, 101) for pair in ((1, i), (i, 1))}
    assert len(pattern_of(entries, np.arange(1, 101)[None], 2).columns) == 100 + 2 * 99


def test_a_pivot_near_zero_is_reported():
    jacobian = np.tile([[0.0, 0, 0], [0, 1, 1], [0, 1, 0]], (LANES, 1, 1))
    growth = [
        solved(jacobian, np.array([[1, 2]]), shift, np.ones((3, LANES)))[1][0]
        for shift in (1 + 1e-12, 100.0)
    ]
    assert growth[0] > 1e11 and growth[1] <= 1
