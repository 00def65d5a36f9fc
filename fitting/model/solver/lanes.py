"""Arithmetic on arrays `(rows, LANES)`, written so that it compiles to vector instructions."""

import numpy as np

from fitting.compilation import kernel
from fitting.model.codegen import LANES, call


@kernel
def load(block: np.ndarray, batch: np.ndarray, columns: np.ndarray) -> None:
    """Copy columns of `batch` into the lanes. Spare lanes repeat the last column."""
    for i in range(batch.shape[0]):
        for lane in range(LANES):
            block[i, lane] = batch[i, columns[min(lane, len(columns) - 1)]]


@kernel
def combine(out: np.ndarray, stages: np.ndarray, weights: np.ndarray, row: int, count: int) -> None:
    """Set `out` to the sum of the first `count` stages, weighted by a row of `weights`."""
    for i in range(out.shape[0]):
        weight = weights[row, 0]
        for lane in range(LANES):
            out[i, lane] = weight * stages[0, i, lane]
        for stage in range(1, count):
            weight = weights[row, stage]
            for lane in range(LANES):
                out[i, lane] += weight * stages[stage, i, lane]


@kernel
def apply(function: int, batch: np.ndarray, rows: int) -> np.ndarray:
    """A generated function of `x` alone, for each column of `batch`: `(rows, columns)`."""
    size = batch.shape[1]
    result = np.empty((rows, size))
    x, out = np.empty((batch.shape[0], LANES)), np.empty((rows, LANES))
    for first in range(0, size, LANES):
        load(x, batch, np.arange(first, min(first + LANES, size)))
        call(function, x, x, out)
        for i in range(rows):
            for lane in range(min(LANES, size - first)):
                result[i, first + lane] = out[i, lane]
    return result
