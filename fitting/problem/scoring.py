"""From the slopes of the predictions to the gradient of the likelihood, and its information.

The slopes of a noise model are central differences of its closed form, so that it need give none.
"""

from dataclasses import replace

import numpy as np

from fitting.inference.differences import STEP
from fitting.inference.objective import Quadratic
from fitting.problem.observations import ObservationModel, Predictions

LOG_STEP = 1e-3  # of the noise's arguments


@np.errstate(all="ignore")
def quadratic(
    model: ObservationModel, at: Predictions, slopes: np.ndarray, used: np.ndarray
) -> Quadratic:
    """`slopes` is `(batch, parameters, 3 * observations)`, as the three parts of `at`."""

    def kept(values: np.ndarray) -> np.ndarray:
        return np.where(used & np.isfinite(values), values, 0.0)

    of_mean, *of_noise = np.split(slopes, 3, axis=2)
    step = STEP * (abs(at.mean) + np.where(model.signed, at.a, 0.0))
    above, here, below = (model.residuals(replace(at, mean=at.mean + k * step)) for k in (1, 0, -1))
    here, jacobian = kept(here), of_mean * kept((above - below) / (2 * step))[:, None]
    gradient, information = -(jacobian @ here[..., None]), jacobian @ jacobian.mT
    for name, slope in zip("ab", of_noise, strict=True):
        if slope.any():
            value = getattr(at, name)
            above, middle, below = (
                model.log_likelihood(replace(at, **{name: value * np.exp(k * LOG_STEP)}))
                for k in (1, 0, -1)
            )
            rise = kept((above - below) / (2 * LOG_STEP))
            bend = kept(abs(above - 2 * middle + below) / LOG_STEP**2)
            slope = slope * kept(1 / value)[:, None]
            gradient += slope @ rise[..., None]
            # Between the observed and the expected information: a step in the log of a scale is
            # then about 1, whether the scale is far too small or far too large.
            information += (slope * (bend / 2 + np.minimum(rise**2, 1))[:, None]) @ slope.mT

    def residuals_at(tried: Predictions) -> np.ndarray:
        a, b = (np.repeat(x, len(tried.mean) // len(x), axis=0) for x in (at.a, at.b))
        found = model.residuals(Predictions(tried.mean, a, b)).reshape(len(here), -1, here.shape[1])
        return np.where(used[:, None], found, 0.0)

    return Quadratic(gradient[..., 0], information, here, jacobian, residuals_at)
