"""Which run in a folder a new one replaces, and which it follows from."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fitting.errors import InputError
from fitting.execution.settings import Settings
from fitting.execution.status import NOT_CONVERGED
from fitting.runs.files import NewerFormatError, digests, load_run, read_summary
from fitting.runs.history import entries, holds_run
from fitting.runs.run import Run
from fitting.study.inputs import Inputs


@dataclass(frozen=True)
class Lineage:
    repeated: dict[str, Any] | None  # the newest run's summary, if it has the same inputs and seed
    earlier: Run | None  # the newest other run, on data as real or as simulated


def provenance_of(inputs: Inputs, settings: Settings) -> dict[str, Any]:
    """What identifies the run that these would give."""
    return vars(settings) | {"sha256": digests(inputs.files())}


def replaces(status: str, repeated: str | None) -> bool:
    """Whether a run takes the place of the one that it repeats, given the status of each.

    One that ran out of time does not displace one that converged.
    """
    return repeated in (status, NOT_CONVERGED)


def identity(provenance: dict[str, Any]) -> list[Any]:
    """What two runs share if one is a repeat of the other."""
    return [provenance.get(key) for key in ("sha256", "seed", "method", "ess")]


def lineage(
    folder: Path, provenance: dict[str, Any], simulated: bool, loaded: Run | None = None
) -> Lineage:
    """A repeat follows from what the repeated run followed from, so it gives the same numbers.

    `loaded` is a run that need not be read again, if it is still the earlier one.
    """
    repeated = None
    paths = entries(folder) or ([folder] if holds_run(folder) else [])
    for path in reversed(paths):
        try:
            summary = read_summary(path)
            same = identity(summary.get("provenance", {})) == identity(provenance)
            if same and path == paths[-1]:
                repeated = summary
            elif summary.get("simulated_data") == simulated:
                known = loaded and loaded.summary == summary
                return Lineage(repeated, loaded if known else load_run(path))
        except NewerFormatError:
            raise
        except InputError:
            continue  # a damaged run stays in the history, but cannot be built on
    return Lineage(repeated, None)
