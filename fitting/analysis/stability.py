"""The eigenvalues of the Jacobian at an equilibrium, and what they decide."""

from dataclasses import dataclass

import numpy as np

from fitting.analysis.system import System

NEGLIGIBLE = 1e-12  # a real part below this share of the fastest rate has no certain sign


@dataclass(frozen=True)
class Spectrum:
    """`eigenvalues` is `(batch, states)`, NaN where the equations have no derivative."""

    eigenvalues: np.ndarray
    totals: int  # each conserved total brings an eigenvalue of 0, which decides nothing

    @property
    def stable(self) -> np.ndarray:
        """Every small disturbance that keeps the conserved totals dies away."""
        decaying = (self.eigenvalues.real < 0).sum(axis=1)
        return (decaying == self.eigenvalues.shape[1] - self.totals) & (decaying > 0)

    @property
    def unstable(self) -> np.ndarray:
        """Some small disturbance grows."""
        return self.eigenvalues.real.max(axis=1) > 0

    @property
    def flat(self) -> np.ndarray:
        """There is an eigenvalue of 0 that no conserved total explains."""
        return (self.eigenvalues == 0).sum(axis=1) > self.totals


def spectrum(system: System, x: np.ndarray, ignored: np.ndarray | None = None) -> Spectrum:
    """At the points `x`. The `ignored` states, `(batch, states)`, are held where they are."""
    gain, loss = system.slopes(x)
    jacobian = gain - loss
    if ignored is not None:
        jacobian = np.where(ignored[:, :, None] | ignored[:, None, :], 0.0, jacobian)
    defined = np.isfinite(jacobian).all(axis=(1, 2))
    values = np.full(x.shape, np.nan, dtype=complex)
    values[defined] = np.linalg.eigvals(jacobian[defined])
    np.put_along_axis(values, abs(values).argsort(axis=1)[:, : len(system.totals)], 0, axis=1)
    fastest = np.maximum(abs(values).max(axis=1), fastest_rate(gain, loss))
    noise = NEGLIGIBLE * fastest[:, None]
    real, imaginary = (np.where(abs(v) <= noise, 0.0, v) for v in (values.real, values.imag))
    values = np.where(defined[:, None], real + 1j * imaginary, np.nan)
    return Spectrum(np.sort(values, axis=1), len(system.totals))


def fastest_rate(gain: np.ndarray, loss: np.ndarray) -> np.ndarray:
    """The fastest turnover of any one state, from the Jacobians of the flows: `(batch,)`."""
    turnover = np.diagonal(abs(gain) + abs(loss), axis1=1, axis2=2)
    return np.where(np.isfinite(turnover), turnover, 0.0).max(axis=1)
