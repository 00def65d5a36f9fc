"""The stages of a fit, in order."""

from os import PathLike
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from fitting.assessment.checks import assess
from fitting.execution.budget import TimeBudget
from fitting.execution.progress import Progress, silent
from fitting.execution.settings import ESS, MAX_MINUTES, SEED, Settings
from fitting.inference.estimation import estimate
from fitting.problem.problem import Problem
from fitting.projection.bands import project
from fitting.runs.assembly import assemble, with_projection_of, with_summary
from fitting.runs.groups.result import GroupedRun
from fitting.runs.history import check_destination
from fitting.runs.lineage import lineage, provenance_of
from fitting.runs.reopen import draws_of
from fitting.runs.run import Run
from fitting.study.description import alarms
from fitting.study.file import load_study
from fitting.study.groups import read_groups
from fitting.study.inputs import Data, Inputs, read_inputs
from fitting.workflows.groups.fit_groups import fit_groups
from fitting.workflows.save import save_fit


def fit(
    study: str | PathLike[str],
    data: Data = None,
    out: str | PathLike[str] | None = None,
    *,
    method: str = "mcmc",
    seed: int = SEED,
    ess: int = ESS,
    max_minutes: float = MAX_MINUTES,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Run | GroupedRun:
    """Fit a study, given by its bundled name or its path.

    `data` is a file, a DataFrame or a list of them, in place of the study's own. With `out`, the
    run and its report are saved there, as a refit if it holds a run. `progress` is called with a
    line of text now and then. Bad input raises `InputError`; a fit that does not converge returns
    a run whose `status` says so.

    A study with `[data] group` gives a `GroupedRun`. Its groups are fitted by `jobs` processes
    here, or by the workers of the Dask cluster whose `scheduler` has this address.
    """
    settings = Settings(method, seed, ess, max_minutes, jobs)
    progress = progress or silent
    loaded = load_study(study if isinstance(study, str) else Path(study))
    if loaded.data.group is not None:
        folder = None if out is None else Path(out)
        return fit_groups(read_groups(loaded, data), folder, settings, scheduler, compute, progress)
    inputs = read_inputs(loaded, data)
    if scheduler is not None:
        progress("Note: the study has no groups to share out, so it is fitted on this machine.")
    for alarm in alarms(inputs.observations.simulated, inputs.observations.warnings):
        progress(alarm)
    if out is None:
        return compute(inputs, settings, None, progress)
    check_destination(Path(out))
    provenance = provenance_of(inputs, settings)
    earlier = lineage(Path(out), provenance, inputs.observations.simulated).earlier
    run = compute(inputs, settings, earlier, progress)
    progress("Writing the report")
    return save_fit(run, inputs, earlier, Path(out))


@threadpool_limits.wrap(1)  # BLAS threads would change the last digits, and crowd ours
def compute(
    inputs: Inputs, settings: Settings, earlier: Run | None = None, progress: Progress = silent
) -> Run:
    """From checked inputs to a run, without touching a file."""
    problem, budget = Problem.of(inputs), TimeBudget(60 * settings.max_minutes)
    estimation = estimate(problem, settings, budget, _earlier_draws(earlier, problem), progress)

    progress("Checking the fit and projecting")
    with budget.stage("assessment"):
        assessment = assess(problem, estimation, settings.seed)
    with budget.stage("projection"):
        projection = project(problem, estimation.draws, settings.seed)
        run = assemble(problem, settings, estimation, assessment)
        run = with_projection_of(
            run, problem, estimation.draws, projection, assessment.identifiability
        )
    return with_summary(run, {"seconds": budget.seconds | {"report": 0.0}})


def _earlier_draws(earlier: Run | None, problem: Problem) -> np.ndarray | None:
    if earlier and set(problem.names) <= earlier.summary.get("posterior", {}).keys():
        return draws_of(earlier, problem.names).reshape(-1, len(problem.names))
    return None
