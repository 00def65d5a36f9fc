import numpy as np
import pytest
from scipy import ndimage

from fitting.design.troubles.bands import pivots_of, solved, windows


@pytest.mark.parametrize("size", [1, 2, 3, 8, 9, 100])
def test_tridiagonal_systems_and_windows_are_those_of_the_libraries(size):
    rng = np.random.default_rng(size)
    noise, columns = rng.lognormal(size=size + 1), rng.normal(size=(size, 3))
    diagonal, beside = 1e-4 + noise[1:] + noise[:-1], -noise[1:-1]
    matrix = np.diag(diagonal) + np.diag(beside, 1) + np.diag(beside, -1)
    [found] = solved(pivots_of(diagonal, beside)[None], beside, columns)
    assert found == pytest.approx(np.linalg.solve(matrix, columns))
    assert windows(noise, True).mean(axis=1) == pytest.approx(ndimage.uniform_filter1d(noise, 5))
