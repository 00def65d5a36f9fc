"""Proposals for a site whose posterior is far from normal, such as a thin, curved ridge."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fitting.inference.sampling.proposal import Proposal, learn
from fitting.inference.sampling.transport import Transport, convert, fit_transport


@dataclass(frozen=True)
class Curved:
    """A transport map of the site's values given `count` others, and a mixture for its scores."""

    transport: Transport
    count: int
    proposal: Proposal | None = None

    @classmethod
    def of(
        cls,
        given: np.ndarray,
        values: np.ndarray,
        distinct: float,
        last: "Curved | None",
        rng: np.random.Generator,
    ) -> "Curved":
        count = given.shape[1]
        transport = fit_transport(np.hstack([given, values]), distinct, count)
        scores = cls(transport, count)._scores(given, values)[0]
        return cls(transport, count, learn(scores, distinct, last.proposal if last else None, rng))

    def carried(
        self, values: np.ndarray, old: np.ndarray, new: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The values that have the same scores given `new`, and the log of that map's Jacobian."""
        scores, before = self._scores(old, values)
        moved, after = self._values(new, scores)
        return moved, after - before

    def proposed(
        self, values: np.ndarray, given: np.ndarray, local: bool, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """New values, and their log Hastings factors."""
        assert self.proposal
        scores, before = self._scores(given, values)
        scores, hastings = self.proposal.draw(scores, local, rng)
        moved, after = self._values(given, scores)
        return moved, hastings + after - before

    @cached_property
    def _head(self) -> Transport:
        return Transport._make(part[: self.count] for part in self.transport)

    def _of_head(self, given: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not self.count:
            return given, np.zeros(len(given))
        return convert(self._head, np.ascontiguousarray(given), False)

    def _scores(self, given: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points = np.ascontiguousarray(np.hstack([given, values]))
        reference, jacobian = convert(self.transport, points, False)
        return reference[:, self.count :], jacobian - self._of_head(given)[1]

    def _values(self, given: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        head, own = self._of_head(given)
        reference = np.ascontiguousarray(np.hstack([head, scores]))
        points, jacobian = convert(self.transport, reference, True)
        return points[:, self.count :], jacobian - own
