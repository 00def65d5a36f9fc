import numba
import numpy as np
import pytest

from fitting.compiled.simd import LANES
from fitting.simulation.solver.sparse import factorise, pattern_of, substitute


@numba.njit
def solve_in_place(pattern, matrix, b):
    factorise(pattern, matrix, np.full(b.shape, np.nan))
    substitute(pattern, matrix, b)


@pytest.mark.parametrize("seed", range(20))
def test_any_pattern_gives_numpys_solution_and_separate_colours(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 30)
    used = rng.random((size, size)) < rng.random() ** 2
    dense = used * rng.standard_normal((LANES, size, size)) + size * np.eye(size)
    pattern = pattern_of([np.flatnonzero(row) for row in used])
    rows = np.repeat(np.arange(size), np.diff(pattern.starts))
    b = rng.standard_normal((size, LANES))
    expected = np.linalg.solve(dense, b.T[..., None])[..., 0].T

    solve_in_place(pattern, dense[:, rows, pattern.columns].T.copy(), b)

    assert b == pytest.approx(expected, rel=1e-9)
    assert len(set(zip(rows, pattern.colours[pattern.columns], strict=True))) == len(rows)


def test_a_chain_has_no_fill_in_and_two_colours():
    pattern = pattern_of([[], *([i] for i in range(99))])
    assert (len(pattern.columns), pattern.colours.max() + 1) == (199, 2)
