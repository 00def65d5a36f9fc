"""The draws of a run, in the groups that ArviZ expects."""

import numpy as np
import pandas as pd
import xarray as xr

from fitting.assessment.checks import Predictive
from fitting.forecast.bands import Forecast
from fitting.inference.sampling.chain import Posterior
from fitting.inference.sampling.convergence import ENSEMBLES
from fitting.problem.problem import Problem
from fitting.projection.bands import Projection
from fitting.summary.quantiles import rounded

PROJECTION_DRAWS = 4096
PRIOR_DRAWS = FORECAST_DRAWS = 2048
LIGHT_DRAWS = 1024  # of each of those, for one group of many
MAX_PROJECTED = 2_000_000  # periods times draws
BITS = 12  # of the mantissa of a path or a prior's draw, which then packs into half the space


def posterior_tree(
    problem: Problem, posterior: Posterior, prior: np.ndarray, predictive: Predictive, light: bool
) -> xr.DataTree:
    """Predictive draws and log likelihoods are single precision, to halve the file."""
    walkers, length, size = posterior.draws.shape
    ensemble = np.arange(walkers) * ENSEMBLES // walkers
    chains = {"chain": np.arange(walkers), "ensemble": ("chain", ensemble)}
    every = chains | {"draw": np.arange(length)}
    replicated = chains | {"draw": predictive.positions}
    places = _places(problem.table, "observation")

    def quantities(draws: np.ndarray, coords: dict) -> xr.Dataset:
        values = problem.quantities(draws.reshape(-1, size))
        names = (*problem.names, *problem.design.derived)
        shape = draws.shape[:2]
        return xr.Dataset({n: (("chain", "draw"), values[n].reshape(shape)) for n in names}, coords)

    def pointwise(values: np.ndarray, coords: dict) -> xr.Dataset:
        with np.errstate(over="ignore"):
            shaped = values.reshape(len(coords["chain"]), -1, values.shape[1]).astype(np.float32)
        return xr.Dataset({"y": (("chain", "draw", "observation"), shaped)}, coords | places)

    prior = rounded(prior[None, : LIGHT_DRAWS if light else PRIOR_DRAWS], BITS)
    single = {"chain": [0], "draw": np.arange(len(predictive.prior))}
    censored = {"censored": ("observation", problem.likelihood.censored.astype(np.int8))}
    groups = {
        "posterior": quantities(posterior.draws, every),
        "sample_stats": xr.Dataset(
            {"lp": (("chain", "draw"), rounded(posterior.log_density, 24))}, every
        ),
        "log_likelihood": pointwise(predictive.posterior.log_likelihood, replicated),
        "posterior_predictive": pointwise(_short(predictive.posterior.values.T).T, replicated),
        "prior": quantities(prior, {"chain": [0], "draw": np.arange(prior.shape[1])}),
        "prior_predictive": pointwise(_short(predictive.prior.T).T, single),
        "observed_data": xr.Dataset(
            {"y": ("observation", problem.likelihood.value)}, places | censored
        ),
    }
    mark = {"simulated_data": str(problem.design.observations.simulated).lower()}
    attributes = mark | {
        "inference_library": posterior.record.engine or "allerfit",
        "title": problem.design.title,
    }
    tree = xr.DataTree.from_dict({k: group.assign_attrs(mark) for k, group in groups.items()})
    tree.attrs = attributes
    return tree


def with_paths(
    tree: xr.DataTree, projection: Projection, forecast: Forecast | None, light: bool
) -> xr.DataTree:
    """Add draws of each series' baseline and forecast, so that sites can be summed draw by draw."""
    tracks = [track for track in projection.tracks if track.series]
    periods = pd.concat([track.periods.assign(series=track.name) for track in tracks])
    most = min(len(projection.draws), LIGHT_DRAWS if light else PROJECTION_DRAWS)
    count = min(most, MAX_PROJECTED // len(periods) + 1)
    chosen = np.linspace(0, len(projection.draws) - 1, count).astype(int)
    with np.errstate(over="ignore"):
        variables = {
            kind: (
                ("period", "sample"),
                _short(np.vstack([draws[track.name][:, chosen] for track in tracks])),
            )
            for kind, draws in (
                ("expected", projection.expected),
                ("observed", projection.observed),
            )
        }
    tree = tree.copy()
    places = _places(periods, "period") | {"sample": projection.places[chosen]}
    tree["projection"] = xr.Dataset(variables, places, tree["posterior"].attrs)
    if forecast is None:
        return tree.drop_nodes("forecast", errors="ignore")
    count = min(FORECAST_DRAWS, most, MAX_PROJECTED // len(forecast.bands) + 1)
    with np.errstate(over="ignore"):
        draws = forecast.draws[:, np.linspace(0, len(projection.draws) - 1, count).astype(int)]
        observed = {"observed": (("period", "sample"), _short(draws))}
    scenarios = {"scenario": ("period", np.array(forecast.bands["scenario"], dtype=object))}
    places = _places(forecast.bands, "period") | scenarios
    tree["forecast"] = xr.Dataset(observed, places, tree["posterior"].attrs)
    return tree


def _short(paths: np.ndarray) -> np.ndarray:
    """Rounded, unless that would be felt beside the spread of a period's draws."""
    with np.errstate(all="ignore"):
        short, error = rounded(paths, BITS), 2.0**-BITS * abs(paths).max(axis=1, keepdims=True)
        return np.where(error > paths.std(axis=1, keepdims=True) / 20, paths, short).astype(
            np.float32
        )


def _places(table: pd.DataFrame, axis: str) -> dict:
    return {
        axis: np.arange(len(table)),
        "series": (axis, np.array(table["series"], dtype=object)),
        "start": (axis, table["start"].to_numpy(float)),
        "end": (axis, table["end"].to_numpy(float)),
    }
