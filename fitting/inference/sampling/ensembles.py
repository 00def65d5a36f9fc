"""Independent emcee ensembles that advance side by side."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor

import emcee
import numpy as np

from fitting.execution.budget import TimeBudget
from fitting.inference.sampling.moves import CrankNicolsonMove, IndependentMove
from fitting.inference.sampling.proposal import Proposal
from fitting.inference.sampling.transport import convert

INDEPENDENT_SHARE = 0.6  # of the steps
CHAIN_GROUPS = 2
MIN_STEPS = 4  # that are taken even if the time is spent

Density = Callable[[np.ndarray], np.ndarray]


class _Sampler(emcee.EnsembleSampler):
    """emcee's sampler without two chores that cost as much as solving the model."""

    # It would copy its generator's state at every step. Nothing here needs the copy.
    random_state = None

    def __init__(self, shape: tuple[int, ...], density: Density, moves: list, seed: int) -> None:
        super().__init__(*shape, density, moves=moves, vectorize=True)
        self._random.seed(seed)

    def compute_log_prob(self, coords: np.ndarray) -> tuple[np.ndarray, None]:
        # It would unpack the result walker by walker.
        return self.log_prob_fn(coords), None


class Ensembles:
    """Separately started ensembles. Their walkers never interact, so one call to emcee can serve
    several. Each such team has its own random stream: threads cannot change a result.

    emcee works in a proposal's reference coordinates. Outside this class all is unconstrained.
    """

    def __init__(
        self,
        density: Density,
        starts: Sequence[np.ndarray],
        rng: np.random.Generator,
        threads: Executor,
        budget: TimeBudget,
    ) -> None:
        self.density, self.threads, self.budget = density, threads, budget
        self.walkers = np.split(np.vstack(starts), CHAIN_GROUPS)
        self.streams = rng.spawn(CHAIN_GROUPS)
        self.steps, self._count = 0, len(starts)

    @property
    def size(self) -> int:
        """Of all the ensembles together."""
        return sum(map(len, self.walkers))

    def halve(self) -> None:
        """Keep the first half of each ensemble. Walkers are in random order, so this is fair."""
        each = np.vstack(self.walkers).reshape(self._count, self.size // self._count, -1)
        self.walkers = np.split(np.vstack(list(each[:, : each.shape[1] // 2])), CHAIN_GROUPS)

    def advance(self, proposal: Proposal, draws: int, thin: int) -> tuple[np.ndarray, np.ndarray]:
        """Take `draws * thin` steps: points `(draws, walkers, parameters)` and log densities."""
        transport = proposal.transport

        def reference_density(reference: np.ndarray) -> np.ndarray:
            points, jacobian = convert(transport, reference, True)
            return self.density(points) + jacobian

        def run(index: int) -> tuple[np.ndarray, np.ndarray]:
            start = convert(transport, self.walkers[index], False)[0]
            rng = self.streams[index]
            moves = [
                (IndependentMove(proposal.mixture, rng), INDEPENDENT_SHARE),
                (CrankNicolsonMove(proposal.mixture, rng), 1 - INDEPENDENT_SHARE),
            ]
            sampler = _Sampler(start.shape, reference_density, moves, int(rng.integers(2**32)))
            points, densities = [], []
            for state in sampler.sample(
                start,
                iterations=draws,
                thin_by=thin,
                store=False,
                skip_initial_state_check=True,  # our moves do not need walkers that differ
            ):
                target, jacobian = convert(transport, state.coords, True)
                points.append(target)
                densities.append(state.log_prob - jacobian)
                if len(points) * thin >= MIN_STEPS and len(points) > 1 and self.budget.expired:
                    break
            self.walkers[index] = target
            return np.array(points), np.array(densities)

        points, densities = zip(*self.threads.map(run, range(len(self.walkers))), strict=True)
        length = min(map(len, points))
        self.steps += length * thin
        return np.hstack([x[-length:] for x in points]), np.hstack([x[-length:] for x in densities])
