"""What the walkers propose from: reference coordinates, and a mixture in them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from fitting.inference.sampling.mixture import Mixture, blend, fit_mixture, mixture_of, weigh
from fitting.inference.sampling.modes import Mode
from fitting.inference.sampling.moves import propose
from fitting.inference.sampling.transport import Transport, convert, fit_transport

MAX_COMPONENTS = 56
RIDGE_SHARE, MAX_COPIES = 0.5, 6  # ridge points for each draw, and copies of one of them, at most
DRAWS_PER_COEFFICIENT = 1.0  # independent draws that a component needs for each number it holds
BROAD_SHARE, MODE_SHARE = 0.03, 0.03  # of the proposals


@dataclass(frozen=True)
class Proposal:
    transport: Transport
    fitted: Mixture
    mixture: Mixture  # the fitted one, with a broad component for its gaps and one on each peak

    def draw(
        self, points: np.ndarray, local: bool, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """New unconstrained points, and their log Hastings factors."""
        reference, before = convert(self.transport, np.ascontiguousarray(points), False)
        moved, hastings = propose(self.mixture, reference, local, rng)
        new, after = convert(self.transport, moved, True)
        return new, hastings + after - before


@dataclass(frozen=True)
class ProposalAnchors:
    """What every proposal must cover, wherever the walkers happen to be."""

    modes: list[Mode]
    ridge: np.ndarray
    ridge_densities: np.ndarray


def learn(
    points: np.ndarray,
    distinct: float,
    last: Proposal | None,
    rng: np.random.Generator,
    log_density: np.ndarray | None = None,
    anchors: ProposalAnchors | None = None,
) -> Proposal:
    """A proposal for unconstrained `(draws, parameters)`, worth `distinct` independent draws."""
    anchors = anchors or ProposalAnchors([], points[:0], np.empty(0))
    ridge, modes = len(anchors.ridge), anchors.modes
    copies = np.arange(min(int(RIDGE_SHARE * len(points)), MAX_COPIES * ridge)) % max(ridge, 1)
    points = np.vstack([points, anchors.ridge[copies]])
    distinct += min(ridge, len(copies))

    dimensions = points.shape[1]
    transport = fit_transport(points, distinct)
    reference, jacobian = convert(transport, points, False)
    if last is None:
        shares = np.ones((1, len(points)))
    else:  # the components carry over, by way of the draws that each was responsible for
        shares = weigh(last.fitted, convert(last.transport, points, False)[0])[1]
    affordable = distinct / DRAWS_PER_COEFFICIENT / ((dimensions + 1) * (dimensions + 2) / 2)
    count = int(min(affordable, MAX_COMPONENTS, 4 + 2 * len(shares)))
    if log_density is not None:
        log_density = np.append(log_density, anchors.ridge_densities[copies]) + jacobian
    fitted = fit_mixture(reference, log_density, shares, count, distinct, rng)

    parts = [(1.0, fitted), (BROAD_SHARE, _covering(reference, 2.0))]
    masses = 0.1 + softmax([mode.log_mass for mode in modes]) if modes else []
    for mode, mass in zip(modes, masses, strict=True):
        around = rng.multivariate_normal(
            mode.point, mode.covariance, 50 * dimensions, method="eigh"
        )
        around = convert(transport, np.ascontiguousarray(around), False)[0]
        parts.append((MODE_SHARE * mass, _covering(around, 1.0)))
    return Proposal(transport, fitted, blend(*parts))


def _covering(points: np.ndarray, inflation: float) -> Mixture:
    """One component with the points' mean and a multiple of their covariance."""
    covariance = np.atleast_2d(np.cov(points.T))
    covariance += np.diag(1e-9 * np.diag(covariance) + 1e-30)
    return mixture_of(np.ones(1), points.mean(axis=0)[None], inflation * covariance[None])
