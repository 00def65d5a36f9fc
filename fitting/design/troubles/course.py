"""The usual course of a series, and the evidence that some observations depart from it.

On a scale like the logarithm, a series is a smooth trend, a season, a random walk and noise. A
departure is one more regressor, as in the intervention analysis of time series. The sizes of the
four parts are unknown, so the evidence is averaged over a grid of them. The changes from each
observation to the next have a tridiagonal covariance, so the work is linear in their number.
"""

from functools import cached_property

import numpy as np

from fitting.design.troubles import bands
from fitting.design.troubles.bands import pivots_of, windows
from fitting.design.troubles.history import SLACK, USUAL_COURSE, History
from fitting.units import DAYS_IN

# The grid, in multiples of the noise.
WALKS = np.array([0.01, 0.08, 0.3, 0.9, 3.0])  # from one observation to the next
CURVES = np.array([0.2, 2.0, 20.0, 400.0])  # of the trend's slowest swing
SEASONS = np.array([1.0, 12.0])  # of the first harmonic

SLOPE = 5.0  # the rise over the whole series, in those swings
SWINGS = 10  # cosines in the trend
MAX_HARMONICS = 12
FREE = 1e3  # the prior's standard deviation of an input, a known step or a weekday, in noises
USUAL_CHANGE = 0.5  # in logs, from one period to the next, beyond what counting explains
RARITY = 2.5  # how fast the prior falls beyond that change
DEPARTURE = 0.7  # the prior's standard deviation of a departure, in logs
LEAST_NOISE = 0.01  # in logs: no record is more exact than this
SMALL_COUNT = 10.0  # below about this, the scale is the square root and not the logarithm
DAY = 1 / DAYS_IN["year"]
NORMAL_MAD = 0.6745  # the median distance of a standard normal from 0

Edges = np.ndarray | slice | int  # edge k lies just before observation k


def roughness(history: History, values: np.ndarray) -> float:
    """The noise of `values`, from their changes over a period, a week or a year. It is robust."""
    lags = {1, round(1 / history.spacing), round(7 * DAY / history.spacing)}
    spreads = []
    for lag in (lag for lag in lags if lag == 1 or 0 < 2 * lag <= len(values)):
        changes = (values[lag:] - values[:-lag])[history.values[lag:] + history.values[:-lag] > 0]
        if len(changes):
            spreads.append(np.median(abs(changes - np.median(changes))))
    return float(min(spreads, default=0.0) / NORMAL_MAD / np.sqrt(2))


def weekdays(history: History) -> np.ndarray:
    """The day of the week of each observation, from an arbitrary first day; all 0 unless daily."""
    if not 0.9 * DAY < history.spacing < 1.1 * DAY:
        return np.zeros(len(history), dtype=int)
    return (
        np.cumsum(np.rint(np.diff(history.times, prepend=history.times[0]) / DAY)).astype(int) % 7
    )


class Course:
    """`restless` adds variance to each change, where the series is known to rise and fall."""

    def __init__(self, history: History, restless: np.ndarray | float = 0.0) -> None:
        self.history = history
        rates = history.rates
        level = float(np.median(rates[rates > 0]))
        self.bend = SMALL_COUNT if history.counted else min(SMALL_COUNT * history.grain, level)
        if not history.counted and rates.all():
            self.bend = LEAST_NOISE * rates.min()
        self.nudge = 3 / 8 * self.bend / SMALL_COUNT  # Anscombe's
        # The logarithm of a very noisy value has a long lower tail, which a wider bend shortens.
        self.bend += 2 * level * roughness(history, self.scaled(rates)) ** 2
        self.heights = self.scaled(rates)

        means = np.minimum(rates, windows(rates, True).mean(axis=1)) + self.nudge
        per_value = np.median(history.exposures) / history.exposures
        known = history.counted * per_value / (means + self.bend) + LEAST_NOISE**2
        known += history.variances * per_value**2 / (means + self.bend) / (rates + self.bend)
        unexplained = max(roughness(history, self.heights) ** 2 - np.median(known), 0)
        noise = known + unexplained
        self.unit = float(np.median(noise))
        self.least_scale = float(np.median(known / noise))

        noise /= self.unit
        walked = WALKS[:, None] ** 2 * (np.diff(history.times) / history.spacing + SLACK)
        self.diagonal = walked + noise[1:] + noise[:-1] + restless / self.unit
        self.beside = -noise[1:-1]
        self.pivots = np.array([pivots_of(diagonal, self.beside) for diagonal in self.diagonal])
        self.changes = np.diff(self.heights) / np.sqrt(self.unit)
        self._fit()

    def scaled(self, rates: np.ndarray) -> np.ndarray:
        """The scale on which negative binomial counts have an even spread."""
        return 2 * np.arcsinh(np.sqrt((rates + self.nudge) / self.bend))

    def ratio(self, rows: slice, departure: np.ndarray) -> float:
        """What these observations are, over what they would be without the departure."""
        heights = np.maximum(self.heights[rows] - departure[rows], 0)
        usual = np.maximum(self.bend * np.sinh(heights / 2) ** 2 - self.nudge, 0)
        return float(self.history.rates[rows].sum() / max(usual.sum(), 0.01 * self.bend))

    def _solve(self, columns: np.ndarray) -> np.ndarray:
        """The inverse covariance of walk and noise, times these: `(walks, changes, columns)`."""
        return bands.solved(self.pivots, self.beside, columns)

    def _fit(self) -> None:
        """Integrate the regressors out, at each point `(walks, priors)` of the grid."""
        regressors, spreads, is_trend = _regressors(self.history)
        regressors = np.diff(regressors, axis=0)
        solved = self._solve(np.column_stack([self.changes, regressors]))
        self.solved_changes, self.solved_regressors = solved[..., 0], solved[..., 1:]
        information = (regressors.T @ self.solved_regressors)[:, None]
        information = information * spreads[:, None] * spreads[..., None] + np.eye(spreads.shape[1])
        lower = np.linalg.cholesky(information)
        self.whitening = np.linalg.inv(lower) * spreads[:, None]
        self.explained = self.whitening @ (self.solved_changes @ regressors)[:, None, :, None]
        squares = (self.solved_changes @ self.changes)[:, None]
        self.squares = squares - np.sum(self.explained**2, axis=(2, 3))
        self.log_determinant = 2 * np.log(np.diagonal(lower, axis1=2, axis2=3)).sum(axis=2)
        self.log_determinant += np.log(self.pivots).sum(axis=1, keepdims=True)
        trend = np.mean(regressors**2, axis=0) * (spreads * is_trend) ** 2
        self.volatility = self.unit * (
            np.median(self.diagonal, axis=1)[:, None] + trend.sum(axis=1)
        )
        self.log_likelihood = self._likelihood(self.squares[..., None])[..., 0]

    @cached_property
    def _freedom(self) -> int:
        """Zeros that follow zeros say nothing of the noise, and are not counted."""
        values = self.history.values
        return max(int(np.count_nonzero(values[1:] + values[:-1])) - len(self.history.steps), 1)

    def _scale(self, squares: np.ndarray) -> np.ndarray:
        """The best common factor of all variances that leaves the noise at least what is known."""
        return np.maximum(squares / self._freedom, self.least_scale)

    def _likelihood(self, squares: np.ndarray) -> np.ndarray:
        """With the prior, for sums of squares `(walks, priors, candidates)`.

        Without one, a few years with a digit too many would pass for a series that is just wild.
        """
        scale = self._scale(squares)
        deviance = self._freedom * np.log(scale) + squares / scale + self.log_determinant[..., None]
        excess = np.maximum(
            scale * self.volatility[..., None] - 2 * self.least_scale * self.unit, 0
        )
        rarity = RARITY * (self.history.span >= USUAL_COURSE)
        return -deviance / 2 - rarity * np.log1p(excess / USUAL_CHANGE**2)

    def weigh(self, shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each column of `shapes`, the log Bayes factor of such a departure, and its size."""
        columns = np.diff(shapes, axis=0)
        shared = self.whitening @ (self.solved_regressors.transpose(0, 2, 1) @ columns)[:, None]
        information = np.einsum("wnc,nc->wc", self._solve(columns), columns)[:, None]
        information = np.maximum(information - np.sum(shared**2, axis=2), 1e-12)
        score = (self.solved_changes @ columns)[:, None] - np.sum(shared * self.explained, axis=2)
        squares = np.maximum(self.squares[..., None] - score**2 / information, 0)
        sizes = score / information * np.sqrt(self.unit)
        variances = self._scale(squares) * self.unit / information / DEPARTURE**2
        # A Cauchy prior of the size, so that an extra digit or two is not held against it.
        prior = np.log1p(1 / variances) / 2 + np.log1p((sizes / DEPARTURE) ** 2 / (1 + variances))
        logs = self._likelihood(squares) - prior
        logs, sizes = (x.reshape(-1, shapes.shape[1]) for x in (logs, sizes))
        total = np.logaddexp.reduce(logs, axis=0)
        evidence = total - np.logaddexp.reduce(self.log_likelihood, axis=None)
        return evidence, np.sum(np.exp(logs - total) * sizes, axis=0)

    @cached_property
    def _at_edges(self) -> tuple[np.ndarray, ...]:
        """What `z_scores` needs, at the best point of the grid. The two outer edges hold zeros."""
        walk, prior = np.unravel_index(self.log_likelihood.argmax(), self.log_likelihood.shape)
        forward = self.pivots[walk]
        multipliers = self.beside / forward[:-1]
        backward = pivots_of(self.diagonal[walk, ::-1], self.beside[::-1])[::-1]
        inverse = 1 / (forward + backward - self.diagonal[walk])
        decay = np.concatenate([[np.inf, 0], np.cumsum(np.log(-multipliers)), [-np.inf]])
        shared = self.solved_regressors[walk] @ self.whitening[walk, prior].T
        scores = self.solved_changes[walk] - shared @ self.explained[walk, prior, :, 0]
        scores /= np.sqrt(self._scale(self.squares)[walk, prior])
        shared = np.pad(shared, ((1, 1), (0, 0)))
        inverse, scores = np.pad(inverse, 1), np.pad(scores, 1)
        return scores, inverse - np.sum(shared**2, axis=1), inverse, decay, shared

    def z_scores(self, first: Edges, stop: Edges) -> np.ndarray:
        """How far each stretch lies above the course, in standard errors. It is a quick sieve."""
        scores, own, inverse, decay, shared = self._at_edges
        between = inverse[stop] * np.exp(decay[stop] - decay[first])
        between -= np.einsum("...k,...k->...", shared[first], shared[stop])
        information = own[first] + own[stop] - 2 * between
        return (scores[first] - scores[stop]) / np.sqrt(np.maximum(information, 1e-6))


def _regressors(history: History) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The columns `(observations, k)`, their prior spreads `(priors, k)`, and which are trend."""
    times, days = history.times, weekdays(history)
    along = (times - times[0]) / (times[-1] - times[0])
    starts, ends = history.periods.T
    straddling = ((starts < step - SLACK) & (step + SLACK < ends) for step in history.steps)
    free = np.column_stack(
        [
            np.empty((len(times), 0)),
            *(starts > step - SLACK for step in history.steps),
            *(rows for rows in straddling if rows.any()),
            *(days == day for day in range(1, days.max() + 1)),
            *(x / x.std() for x in history.drivers.T if x.std() > 0),
        ]
    )
    order = np.arange(1, min(SWINGS, len(history) // 2) + 1)
    swings = np.column_stack([along, (2 * along - 1) ** 2, np.cos(np.pi * along[:, None] * order)])
    swing_spreads = np.append([SLOPE, 0.5], order**-2.0)

    count = min(int(0.5 / history.spacing + 0.1), MAX_HARMONICS) if history.span > 1 else 0
    harmonic = np.repeat(np.arange(1, count + 1), 2)
    angles = 2 * np.pi * (times[:, None] % 1) * harmonic + np.tile([0, np.pi / 2], count)
    season = np.cos(angles) * np.sinc(np.diff(history.periods) * harmonic)
    spreads = [
        np.concatenate([np.full(free.shape[1], FREE), curve * swing_spreads, height / harmonic])
        for curve in CURVES
        for height in (SEASONS if count else SEASONS[:1])
    ]
    is_trend = np.repeat([False, True, False], [x.shape[1] for x in (free, swings, season)])
    return np.hstack([free, swings, season]), np.array(spreads), is_trend
