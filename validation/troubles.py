"""`make troubles`: how often a clean simulated series is warned of, and a spoilt one found out."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.integrate import odeint

from fitting.design.troubles.history import History, Kind
from fitting.design.troubles.search import find_troubles
from validation.outcome import Outcome, announce

MAX_FALSE_ALARMS = 0.05
MIN_FOUND = 0.8
# Periods in a year, and the fewest and most observations.
CALENDARS = {
    "years": (1, 5, 40),
    "quarters": (4, 8, 60),
    "months": (12, 12, 180),
    "weeks": (52, 26, 400),
    "days": (365, 30, 1500),
}
Random = np.random.Generator


def between(rng: Random, low: float, high: float) -> float:
    """A number that is uniform in its logarithm."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def steady(rng: Random, years: np.ndarray) -> np.ndarray:
    return np.ones(len(years))


def trend(rng: Random, years: np.ndarray) -> np.ndarray:
    return np.exp(rng.normal(0, 0.06) * years)


def saturating(rng: Random, years: np.ndarray) -> np.ndarray:
    """The course of the bundled models: an approach to a steady state, from above or below."""
    return 1 + (between(rng, 0.2, 3) - 1) * np.exp(-between(rng, 0.05, 0.7) * years)


def walk(rng: Random, years: np.ndarray) -> np.ndarray:
    spread = between(rng, 0.02, 0.2) * np.sqrt(years[1] - years[0])
    return np.exp(np.cumsum(rng.normal(0, spread, len(years))))


def turning(rng: Random, years: np.ndarray) -> np.ndarray:
    """A trend that changes its slope once."""
    since = np.maximum(years - rng.uniform(0, years[-1]), 0)
    return trend(rng, years) * np.exp(rng.normal(0, 0.06) * since)


def spells(rng: Random, years: np.ndarray) -> np.ndarray:
    """Good and bad spells, as of weather: an autoregression."""
    memory, logs = rng.uniform(0.3, 0.9), rng.normal(0, between(rng, 0.03, 0.2), len(years))
    for index in range(1, len(logs)):
        logs[index] = memory * logs[index - 1] + np.sqrt(1 - memory**2) * logs[index]
    return np.exp(logs)


def outbreak(rng: Random, years: np.ndarray) -> np.ndarray:
    """An SIR epidemic of at least a dozen periods, which either end may cut, on any background."""
    r0, size = rng.uniform(1.3, 3), len(years)
    length = between(rng, 12, max(1.5 * size, 13))
    clock = (np.arange(size + 1) - rng.uniform(-0.2 * length, 0.7 * size)) / length * 20 / (r0 - 1)

    def change(state: np.ndarray, _: float) -> list[float]:
        return [-r0 * state[0] * state[1], (r0 * state[0] - 1) * state[1]]

    grid = np.linspace(0, max(clock[-1], 1), 2000)
    left = np.interp(clock, grid, odeint(change, [1, 1e-4], grid)[:, 0])
    left -= 1e-4 * r0 / (r0 - 1) * np.expm1((r0 - 1) * np.minimum(clock, 0))  # the early growth
    cases = np.maximum(-np.diff(left), 0)
    return 3 * cases / max(cases.max(), 1e-3) + rng.choice([0, 0.03, 0.5])


COURSES = (steady, trend, saturating, walk, turning, spells, outbreak)
Shape = Callable[[Random, np.ndarray], np.ndarray]


def simulate(rng: Random, calendar: str, course: Shape, plain: bool = False) -> History:
    """A clean series. A `plain` one has ten or more counts, from 100 up, and little extra noise."""
    per_year, fewest, most = CALENDARS[calendar]
    size = round(between(rng, max(fewest, 10, 2.5 * min(per_year, 52)) if plain else fewest, most))
    years = (np.arange(size) + 0.5) / per_year
    means = between(rng, 100 if plain else 0.5, 20_000) * course(rng, years)
    if per_year > 1 and rng.random() < 0.6:
        angle = 2 * np.pi * (years + rng.random())
        peak = rng.choice([0, 1.5]) * np.exp(4 * (np.cos(angle) - 1))
        means *= np.exp(rng.uniform(0, 0.7) * np.cos(angle)) * (1 + peak)
    if calendar == "days" and rng.random() < 0.5:
        weekend = 0.6 if plain else rng.choice([0, 0.3, 0.7])
        means *= np.where((np.arange(size) + rng.integers(7)) % 7 < 2, weekend, 1)
    if rng.random() < 0.6:
        shape = between(rng, 0.02, 0.07 if plain else 0.6) ** -2
        means *= rng.gamma(shape, 1 / shape, size)
    values, counted = rng.poisson(means).astype(float), plain or rng.random() < 0.85
    periods = 2000 + years[:, None] + np.array([-0.5, 0.5]) / per_year
    ones = np.ones(size)
    history = History(
        "cases",
        periods,
        values if counted else values / 37,
        ones,
        counted,
        0 * ones,
        np.ones((size, 0)),
    )
    return history if plain or rng.random() < 0.8 else history.only(rng.random(size) > 0.1)


def spoil(rng: Random, history: History, name: str) -> tuple[History, Kind, int, int]:
    """The series with a trouble, its kind, and the rows from which and up to which it runs."""
    size = len(history)
    inner, run = int(rng.integers(3, size - 4)), int(rng.integers(1, max(size // 5, 3)))
    late = [0.7, 0.35] if history.spacing > 0.2 else [0.85, 0.6, 0.3]
    passing = int(np.clip(0.75 / history.spacing, 2, size // 5))
    digit = rng.choice([0.1, 10])
    troubles: dict[str, tuple[Kind, int, list[float]]] = {
        "a digit too many or too few": ("stray", inner, [digit]),
        "the same in the first value": ("stray", 0, [digit]),
        "a digit too many in the last value": ("stray", size - 1, [10]),
        "a last period of 30 to 70%": ("unfinished", size - 1, [rng.uniform(0.3, 0.7)]),
        "late reports": ("late", size - len(late), late),
        "leading zeros": ("leading zeros", 0, [0] * run),
        "trailing zeros": ("trailing zeros", size - run, [0] * run),
        "a step of 1.6 times, up or down": (
            "step",
            inner,
            [rng.choice([1.6, 1 / 1.6])] * (size - inner),
        ),
        "a passing fall to 40%": ("disruption", min(inner, size - passing - 2), [0.4] * passing),
    }
    kind, first, factors = troubles[name]
    values, stop = history.values.copy(), first + len(factors)
    kept = rng.binomial(values[first:stop].astype(int), np.minimum(factors, 1))
    values[first:stop] = np.rint(kept * np.maximum(factors, 1))
    return replace(history, values=values), kind, first, first + 1 if kind == "step" else stop


TROUBLES = (
    "a digit too many or too few",
    "the same in the first value",
    "a digit too many in the last value",
    "a last period of 30 to 70%",
    "late reports",
    "leading zeros",
    "trailing zeros",
    "a step of 1.6 times, up or down",
    "a passing fall to 40%",
)


def false_alarms(calendar: str, course: Shape, count: int, seed: int) -> int:
    rng = np.random.default_rng([seed, list(CALENDARS).index(calendar), COURSES.index(course)])
    return sum(bool(find_troubles([simulate(rng, calendar, course)])) for _ in range(count))


def found_out(calendar: str, name: str, count: int, seed: int) -> int:
    """In how many series the trouble is named as what it is, with each end right to a period."""
    rng = np.random.default_rng([seed, list(CALENDARS).index(calendar), TROUBLES.index(name), 1])
    hits = 0
    for index in range(count):
        clean = simulate(rng, calendar, (steady, trend, saturating)[index % 3], plain=True)
        history, kind, first, stop = spoil(rng, clean, name)
        ends = history.periods[first, 0], history.periods[stop - 1, 1]
        hits += any(
            each.kind == kind
            and np.allclose((each.start, each.end), ends, rtol=0, atol=1.01 * history.spacing)
            for each in find_troubles([history])
        )
    return hits


def check(count: int, seed: int = 0) -> Iterator[Outcome]:
    """`count` series of each course, and with each trouble, on each calendar."""

    def shares(counts: list[int]) -> tuple[float, str]:
        each = ", ".join(f"{k} {n / count:.0%}" for k, n in zip(CALENDARS, counts, strict=True))
        share = sum(counts) / count / len(counts)
        return share, f"{share:.1%} of {count * len(counts):,} series ({each})"

    for course in COURSES:
        share, text = shares([false_alarms(each, course, count, seed) for each in CALENDARS])
        yield Outcome(f"false alarms: {course.__name__}", share <= MAX_FALSE_ALARMS, text)
    for name in TROUBLES:
        share, text = shares([found_out(each, name, count, seed) for each in CALENDARS])
        yield Outcome(f"found: {name}", share >= MIN_FOUND, text)


if __name__ == "__main__":
    sys.exit(announce("troubles", check(*map(int, sys.argv[1:]))))
