"""Which run in a folder a new one replaces, and which it follows from."""

from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from fitting.design.definition import Design
from fitting.design.files import files_of
from fitting.errors import InputError
from fitting.execution.settings import Settings
from fitting.files.plain_files import digests
from fitting.results.run import Run
from fitting.store.files import NewerFormatError, load_single, read_summary
from fitting.store.history import check_destination, entries, holds_run


@dataclass(frozen=True)
class Lineage:
    repeated: str | None  # the newest run's status, if it has the same inputs, seed and release
    earlier: Run | None  # the newest other run, on data as real or as simulated


def identity_of(design: Design, settings: Settings) -> tuple:
    """The `identity` that the provenance of their run will have."""
    return digests(files_of(design)), settings.seed, settings.method, settings.ess, settings.starts


def earlier_run(folder: Path, design: Design, settings: Settings) -> Run | None:
    """What a fit into the folder would follow from. Raises `InputError` if it may not go there."""
    check_destination(folder)
    return lineage(folder, identity_of(design, settings), design.observations.simulated).earlier


def lineage(folder: Path, identity: tuple, simulated: bool, loaded: Run | None = None) -> Lineage:
    """A repeat follows from what the repeated run followed from, so it gives the same numbers.

    `loaded` is a run that need not be read again, if it is still the earlier one.
    """
    repeated = None
    paths = entries(folder) or ([folder] if holds_run(folder) else [])
    for path in reversed(paths):
        try:
            summary = read_summary(path)
            same_release = summary.provenance.versions["allerfit"] == version("allerfit")
            if summary.provenance.identity == identity and same_release and path == paths[-1]:
                repeated = summary.status
            elif summary.simulated_data == simulated:
                known = loaded and loaded.results == summary
                return Lineage(repeated, loaded if known else load_single(path))
        except NewerFormatError:
            raise
        except InputError:
            continue  # a damaged run stays in the history, but cannot be built on
    return Lineage(repeated, None)
