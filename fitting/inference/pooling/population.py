"""The population's part of a joint posterior."""

from dataclasses import dataclass

import numpy as np

from fitting.inference.parameters import ParameterSpace
from fitting.inference.sampling.chain import Posterior


@dataclass(frozen=True)
class Population:
    space: ParameterSpace  # the shared values, the centres, and their spreads
    posterior: Posterior
    shared: tuple[str, ...]
    spreads: dict[str, str]  # the name of the spread of each partly pooled parameter
    members: int

    def new_member(self, rng: np.random.Generator) -> np.ndarray:
        """Unconstrained draws of each pooled parameter, for a site that has given no data."""
        free = self.space.unconstrain(self.posterior.draws.reshape(-1, len(self.space.names)))
        values, log_spreads = np.hsplit(free, [len(self.shared) + len(self.spreads)])
        scores = rng.standard_normal(log_spreads.shape)
        values[:, len(self.shared) :] += np.exp(log_spreads) * scores
        return values
