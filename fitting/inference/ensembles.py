"""Independent emcee ensembles that advance side by side."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor

import emcee
import numpy as np

from fitting.inference.mixture import Mixture
from fitting.inference.moves import CrankNicolsonMove, IndependentMove


class _Sampler(emcee.EnsembleSampler):
    def compute_log_prob(self, coords: np.ndarray) -> tuple[np.ndarray, None]:
        # emcee would unpack the result walker by walker, which costs as much as the solution.
        return self.log_prob_fn(coords), None


class Ensembles:
    """Each ensemble has its own start and random stream, so threads cannot change a result."""

    def __init__(
        self,
        density: Callable[[np.ndarray], np.ndarray],
        starts: Sequence[np.ndarray],
        rng: np.random.Generator,
        threads: Executor,
    ) -> None:
        self.density, self.threads = density, threads
        self.states = [
            emcee.State(start, random_state=np.random.RandomState(seed).get_state())
            for start, seed in zip(starts, rng.integers(2**32, size=len(starts)), strict=True)
        ]
        self.samplers: list[_Sampler] = []
        self.steps = 0

    def propose_from(self, mixture: Mixture) -> None:
        """Use this mixture from now on. Log densities are computed afresh."""
        moves = [IndependentMove(mixture), CrankNicolsonMove(mixture)]
        self.samplers = [
            _Sampler(*state.coords.shape, self.density, moves=moves, vectorize=True)
            for state in self.states
        ]
        for state in self.states:
            state.log_prob = None

    def advance(self, draws: int, thin: int) -> tuple[np.ndarray, np.ndarray]:
        """Take `draws * thin` steps: points `(draws, walkers, parameters)` and log densities."""

        def run(index: int) -> tuple[np.ndarray, np.ndarray]:
            points, densities = [], []
            for state in self.samplers[index].sample(
                self.states[index],
                iterations=draws,
                thin_by=thin,
                store=False,
                skip_initial_state_check=True,  # our moves do not need walkers that differ
            ):
                points.append(state.coords.copy())
                densities.append(state.log_prob.copy())
            self.states[index] = state
            return np.array(points), np.array(densities)

        points, densities = zip(*self.threads.map(run, range(len(self.states))), strict=True)
        self.steps += draws * thin
        return np.concatenate(points, axis=1), np.concatenate(densities, axis=1)
