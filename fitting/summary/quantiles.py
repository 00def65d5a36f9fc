"""Quantiles of draws, under the names that the files use."""

import numpy as np

BANDS = (2.5, 10, 25, 50, 75, 90, 97.5)
SUMMARY = (2.5, 25, 50, 75, 97.5)
INTERVAL = (2.5, 50, 97.5)


def quantiles(draws: np.ndarray, levels: tuple[float, ...] = INTERVAL) -> dict[str, np.ndarray]:
    """`q2.5` and the like, along the last axis. Draws that are NaN are left out."""
    ranked = np.sort(draws, axis=-1)  # NaN goes last
    last = np.maximum(np.sum(~np.isnan(ranked), axis=-1, keepdims=True) - 1, 0)
    position = last * np.array(levels) / 100
    low = np.take_along_axis(ranked, np.floor(position).astype(int), axis=-1)
    high = np.take_along_axis(ranked, np.ceil(position).astype(int), axis=-1)
    with np.errstate(invalid="ignore"):
        found = np.where(low == high, low, low + (high - low) * (position % 1))
    return {f"q{level:g}": found[..., i] for i, level in enumerate(levels)}


def rounded(draws: np.ndarray, bits: int) -> np.ndarray:
    """To so many significant bits. The zeros that follow take no room in a compressed file."""
    mantissas, exponents = np.frexp(draws)
    return np.ldexp(np.round(mantissas * 2.0**bits) / 2.0**bits, exponents)
