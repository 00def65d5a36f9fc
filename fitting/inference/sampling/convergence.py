"""When a fit has converged. Draws are `(walkers, draws)`, with a last axis for parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from arviz_stats.base import array_stats
from scipy import fft
from scipy.special import ndtri

from fitting.wording import listing

ENSEMBLES = 4  # that are started apart
MAX_NAMED = 8  # parameters, in one shortfall
# R-hat and ESS are those of Vehtari et al. (2021), Bayesian Analysis 16, 667-718.
MAX_RHAT_ENSEMBLES = 1.01
MAX_RHAT_WALKERS = 1.05
MIN_AUTOCORRELATION_TIMES = 50  # as emcee's manual advises
MAX_SOLVER_ERROR = 0.02  # in the log density: no draw's weight changes by more than 2%
MAX_STILL_SHARE = 0.2  # of the run, that a walker may spend at one point
WINDOW = 5  # autocorrelation times summed over (Sokal 1997)


@dataclass(frozen=True)
class Diagnostics:
    """Of one quantity."""

    rhat: float  # across walkers, as ArviZ gives it for the stored draws
    rhat_ensembles: float
    ess_bulk: float
    ess_tail: float
    autocorrelation_times: float  # the length of the chains


def diagnose(draws: np.ndarray, ensembles: int) -> Diagnostics:
    """The diagnostics of one quantity. Each ensemble's walkers are adjacent."""
    length = draws.shape[1]
    # Ranking is most of ArviZ's cost, so rank once, and hand it the scores.
    bulk, folded = _normal_scores(draws), _normal_scores(abs(draws - np.median(draws)))

    def by_ensemble(scores: np.ndarray) -> np.ndarray:
        """In order of time, so that split R-hat compares the halves of the run."""
        return scores.reshape(ensembles, -1, length).transpose(0, 2, 1).reshape(ensembles, -1)

    def rhat(*scores: np.ndarray) -> float:
        return float(np.max([array_stats.rhat(each, method="split") for each in scores]))

    with np.errstate(all="ignore"):
        return Diagnostics(
            rhat=rhat(bulk, folded),
            rhat_ensembles=rhat(by_ensemble(bulk), by_ensemble(folded)),
            ess_bulk=float(array_stats.ess(bulk, method="mean")),
            ess_tail=float(array_stats.ess(draws, method="tail", prob=(0.05, 0.95))),
            autocorrelation_times=length / float(autocorrelation_time(draws)),
        )


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    """Blom's scores of the ranks, with ties sharing their mean rank."""
    _, places, counts = np.unique(draws, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))[places].reshape(draws.shape)


def autocorrelation_time(draws: np.ndarray) -> np.ndarray:
    """What `emcee.autocorr.integrated_time` gives, without its loop over walkers."""
    length = draws.shape[1]
    size = fft.next_fast_len(2 * length, real=True)
    centred = draws - draws.mean(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        centred /= np.sqrt(np.sum(centred**2, axis=1, keepdims=True))
    spectrum = fft.rfft(centred, size, axis=1)
    power = np.mean(spectrum.real**2 + spectrum.imag**2, axis=0)
    times = 2 * np.cumsum(fft.irfft(power, size, axis=0)[:length], axis=0) - 1
    ends = np.argmax(np.arange(length) >= WINDOW * times.T, axis=-1)
    found = np.take_along_axis(times, ends[None], axis=0)[0]
    return np.where(np.isfinite(found), found, length)  # a walker that never moved


def stuck_walkers(log_density: np.ndarray) -> int:
    """How many walkers stand still for long, or never reach where the others usually are."""
    length = log_density.shape[1]
    moved = ~(abs(np.diff(log_density, axis=1, prepend=np.nan)) < 1e-9)  # beyond rounding
    since = np.arange(length) - np.maximum.accumulate(moved * np.arange(length), axis=1)
    still = since.max(axis=1) > MAX_STILL_SHARE * length
    lost = log_density.max(axis=1) < np.quantile(log_density, 0.25)
    return int(np.sum(still | lost))


def shortfalls(
    names: Sequence[str], found: Sequence[Diagnostics], ess: int, stuck: int, solver_error: float
) -> list[str]:
    """A sentence for each part of the rule that does not hold; none if the fit has converged."""
    length = "The length in autocorrelation times"
    rules = [
        ("rhat_ensembles", "R-hat across ensembles", "above", MAX_RHAT_ENSEMBLES),
        ("rhat", "R-hat across walkers", "above", MAX_RHAT_WALKERS),
        ("autocorrelation_times", length, "below", MIN_AUTOCORRELATION_TIMES),
        ("ess_bulk", "The bulk effective sample size", "below", ess),
        ("ess_tail", "The tail effective sample size", "below", ess),
    ]
    sentences = []
    for field, what, side, limit in rules:
        values = np.array([getattr(each, field) for each in found])
        holds = values <= limit if side == "above" else values >= limit
        if not holds.all():
            missed = [name for name, ok in zip(names, holds, strict=True) if not ok]
            if len(missed) > 2 * MAX_NAMED:
                missed[MAX_NAMED:] = [f"{len(missed) - MAX_NAMED:,} more"]
            sentences.append(f"{what} is {side} {limit:,} for {listing(missed)}.")
    if stuck:
        sentences.append(f"{stuck} of the walkers {'is' if stuck == 1 else 'are'} stuck.")
    if not solver_error <= MAX_SOLVER_ERROR:
        sentences.append(f"A tighter solver changes the log density by up to {solver_error:.2g}.")
    return sentences
