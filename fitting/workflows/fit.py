"""Fit a study, with or without groups, and save the result."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from fitting.design.groups import read_groups
from fitting.design.join import Data, read_design
from fitting.execution.progress import Notice, Progress, Update, silent
from fitting.execution.settings import ESS, MAX_MINUTES, SEED, Settings
from fitting.results.grouped import GroupedRun
from fitting.results.run import Run
from fitting.store.history import check_unheld
from fitting.store.lineage import earlier_run
from fitting.study.file import StudyLike, load_study
from fitting.study.people import PeopleFile, with_population
from fitting.wording import alarms
from fitting.workflows.groups.fit_groups import fit_groups
from fitting.workflows.pipeline import compute
from fitting.workflows.save import fit_entry, write_fit


def fit(
    study: StudyLike,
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
    starts: int | None = None,
    population: PeopleFile | None = None,
) -> Run | GroupedRun:
    """Fit a study. Bad input raises `InputError`; a fit that does not converge says so in `status`.

    Args:
        study: A bundled name, a TOML or PEtab file, a folder that holds `study.toml`, or a dict
            with the keys of that file.
        data: A file, a DataFrame or a list of them, in place of the study's own.
        out: The folder for the run and its report. If it holds a run, this is a refit. Without
            it, nothing is written.
        method: `mcmc`, or `lsq` to stop after least squares, with one curve and no bands.
        seed: The same inputs and seed give the same numbers.
        ess: The effective sample size that every parameter must reach.
        max_minutes: The time allowed for the fit, or for each group, compilation apart.
        jobs: The cores to use; by default, all.
        scheduler: The address of a Dask cluster to fit the groups on.
        progress: Is called with a line of text now and then.
        starts: The number of starts of the optimiser. By default it goes on until it is sure.
        population: A file or a DataFrame of the population, in place of `[population] file`.

    Returns:
        A `Run`, or a `GroupedRun` if the study has `[data] group`.
    """
    settings, progress = Settings(method, seed, ess, max_minutes, jobs, starts), progress or silent
    loaded = with_population(load_study(study), population)
    folder = None if out is None else Path(out)
    if loaded.data.group is not None:
        return fit_groups(read_groups(loaded, data), folder, settings, scheduler, progress)
    design = read_design(loaded, data)
    if method == "lsq" and design.pools_conditions:
        unpooled = "Least squares cannot pool in part, so each condition has a value of its own."
        design = design.with_remarks([], [unpooled])
    if scheduler is not None:
        progress(
            Notice("Note: the study has no groups to share out, so it is fitted on this machine.")
        )
    for alarm in alarms(design.observations.simulated, design.warnings):
        progress(Notice(alarm))
    earlier = earlier_run(folder, design, settings) if folder else None
    if folder:
        check_unheld(folder)
    run = compute(design, settings, earlier, progress)
    if folder is None:
        return run
    progress(Update("Writing the report"))
    with fit_entry(run.results, folder, earlier) as (path, earlier):
        return replace(write_fit(run, design, earlier, path), folder=folder)
