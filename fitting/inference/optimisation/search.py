"""Climb from wave after wave of starts, until the best optimum has been found again and again."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fitting.execution.budget import TimeBudget
from fitting.execution.progress import Progress, Update
from fitting.execution.settings import MAX_STARTS
from fitting.inference.objective import Objective
from fitting.inference.optimisation.climbers import TOLERANCE, climb
from fitting.inference.optimisation.starts import first_starts, hops, later_starts, scores_of

TEAMS = 2  # in the first wave. A team climbs on one thread, so the cores cannot change a result
MAX_TEAM = 128  # starts that climb together
MAX_TEAM_EFFORT = 30_000  # a team's starts, times the parameters, times the states to solve
MAX_TEAM_SLOPES = 5_000_000  # a team's starts, times the parameters, times the observations
FIRST_SHARES = (1, 1 / 16, 1, 1 / 8, 1, 1 / 32)  # of an oscillating series, for starts in turn
MOSTLY = 0.75  # the solver may give up early if it then still solves this share of the starts
HITS = 5  # starts that must reach the best optimum
ALIKE = 1e-4  # of their range: fitted values this close are one optimum, however small the noise


class Rule(NamedTuple):
    """When a search may end."""

    close: float  # in log likelihood: an end this near to the best has reached it
    enough: float  # see `climb`
    few: int  # starts that suffice if `most` of them reach the best
    most: float  # a share
    many: int  # starts that are needed otherwise
    limit: int  # starts after which the search ends, sure or not


# An optimum that draws one start in 100 is missed by 384 starts one time in 50.
THOROUGH = Rule(close=0.1, enough=5e-3, few=32, most=0.9, many=384, limit=MAX_STARTS)
BEFORE_SAMPLING = Rule(close=1.0, enough=0.05, few=16, most=0.5, many=128, limit=512)


@dataclass(frozen=True)
class Search:
    """The ends of the climbs, best first."""

    ends: np.ndarray
    scores: np.ndarray
    # Whether each began on its own. The others hopped from an earlier end, and prove nothing.
    independent: np.ndarray
    at_best: np.ndarray
    sure: bool  # whether the rule was met

    @property
    def hits(self) -> int:
        return int(np.sum(self.at_best & self.independent))


def search(
    objective: Objective,
    rule: Rule,
    starts: int | None,
    rng: np.random.Generator,
    budget: TimeBudget,
    threads: int,
    progress: Progress,
) -> Search:
    """With a number of `starts`, just so many are climbed."""
    space, size = objective.space, len(objective.space.names)
    affordable = min(MAX_TEAM_EFFORT // objective.effort, MAX_TEAM_SLOPES // objective.size) // size
    team, limit = max(2, min(MAX_TEAM, affordable)), starts or rule.limit
    wave = first_starts(objective, min(rule.few, TEAMS * team, limit), rng, budget)
    # One endless solution holds up all the lanes beside it, so climbs give up on such early.
    solved = [np.isfinite(scores_of(each, wave)).sum() for each in (objective, objective.hasty())]
    hasty = objective.hasty() if solved[1] >= MOSTLY * solved[0] else objective
    own, found = np.ones(len(wave), bool), None
    with ThreadPoolExecutor(threads) as pool:
        while True:
            shares = np.resize(FIRST_SHARES if objective.stretches is not None else 1.0, len(wave))
            best = found.scores[0] if found else -np.inf
            count = max(min(TEAMS, len(wave)), -(-len(wave) // team))
            ends = pool.map(
                lambda x, share, best=best: climb(hasty, x, share, best, rule.enough, budget),
                np.array_split(wave, count),
                np.array_split(shares, count),
            )
            found = _joined(objective, rule, found, np.vstack(list(ends)), own, budget.expired)
            done = int(found.independent.sum())
            if (found.sure and not starts) or done >= limit or budget.expired:
                return found
            message = f"Least squares: {found.hits:,} of {done:,} starts reached the best fit"
            progress(Update(message))
            wanted = rule.few - done if done < rule.few else max(rule.many - done, done // 4)
            count = min(max(wanted, TEAMS * min(team, done)), 2 * TEAMS * team, limit - done)
            wave = later_starts(hasty, count, found.ends[0], rng)
            if found.hits < HITS and done >= rule.few and not starts:
                wave = np.vstack([wave, hops(space, _distinct(found, rule), len(wave) // 2, rng)])
            own = np.arange(len(wave)) < count


def like_the_first(objective: Objective, points: np.ndarray, tolerance: float) -> np.ndarray:
    """Which of the `points` give all but the same fitted values as the first."""
    fitted = objective.expected(objective.predict(points, tolerance))
    return abs(fitted - fitted[0]).max(axis=1) <= ALIKE * np.ptp(fitted[0])


def _distinct(found: Search, rule: Rule) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return found.ends[-np.diff(found.scores, prepend=np.inf) > rule.close]


@np.errstate(invalid="ignore")
def _joined(
    objective: Objective,
    rule: Rule,
    before: Search | None,
    ends: np.ndarray,
    own: np.ndarray,
    cut_short: bool,
) -> Search:
    # The solver's error can flatter a fit, so a tighter one has the last word, where it can.
    scores = scores_of(objective, ends, TOLERANCE / 100)
    scores[np.isinf(scores)] = scores_of(objective, ends[np.isinf(scores)])
    if before:
        ends, scores = np.vstack([before.ends, ends]), np.append(before.scores, scores)
        own = np.append(before.independent, own)
    order = np.argsort(-scores, kind="stable")
    ends, scores, own = ends[order], scores[order], own[order]
    at_best = scores > scores[0] - rule.close
    at_best[: rule.few] |= like_the_first(objective, ends[: rule.few], TOLERANCE)
    hits, count = np.sum(at_best & own), own.sum()
    enough = count >= rule.many or (count >= rule.few and hits >= rule.most * count)
    return Search(ends, scores, own, at_best, bool(hits >= HITS and enough and not cut_short))
