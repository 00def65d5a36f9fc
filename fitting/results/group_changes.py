"""What changed between a grouped run and the one before it."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from scipy.stats import binom

from fitting.files.plain_files import plain
from fitting.results.changes import SURPRISE, last_shared
from fitting.results.grouped import GroupedRun

UNLIKELY = 0.05  # a group surprised if so many misses have no more than this chance


def absent_from(names: Iterable[str], others: Iterable[str]) -> list[str]:
    """The `names` that are not among the `others`. Case does not tell groups apart."""
    known = {name.casefold() for name in others}
    return [name for name in names if name.casefold() not in known]


def changes_of_groups(
    earlier: GroupedRun,
    run: GroupedRun,
    own: Mapping[str, Mapping[str, Any]],
    sizes: Mapping[str, int],
) -> dict[str, Any]:
    """The content of `changes.json`.

    `own` has the changes of each group that was fitted again, and `sizes` the number of
    observations of each that was added or is missing.
    """
    before, after = earlier.members.roster, run.members.roster
    added, missing = (
        absent_from(after.labels, before.labels),
        absent_from(before.labels, after.labels),
    )
    counts = Counter(added=sum(sizes.get(name, 0) for name in added), revised=0)
    counts.update(removed=sum(sizes.get(name, 0) for name in missing))
    surprises = {}
    for name, changes in own.items():
        counts.update(changes["observations"])
        if outside := sum(row["surprise"] for row in changes["forecasts"]):
            surprises[name] = {"outside": outside, "of": len(changes["forecasts"])}
    chances = {k: binom.sf(x["outside"] - 1, x["of"], 2 * SURPRISE) for k, x in surprises.items()}
    in_study = sorted({key for changes in own.values() for key in changes["study_changes"]})
    changes = {
        "observations": dict(counts),
        "simulated_data": run.simulated,
        "earlier": {"made": before.made, "status": earlier.status},
        "study_changed": bool(in_study),
        "study_changes": in_study,
        "model_changed": any(changes["model_changed"] for changes in own.values()),
        "groups": {
            "added": added,
            "missing": missing,
            "failed": list(after.failures),
            "returned": absent_from(absent_from(before.failures, after.failures), missing),
            "refitted": list(own),
            "surprised": [
                k for k in sorted(chances, key=chances.__getitem__) if chances[k] < UNLIKELY + 1e-9
            ],
        },
        "surprises": surprises,
        "forecast": last_shared(earlier.forecast, run.forecast),
        "projection": last_shared(_expected(earlier.totals), _expected(run.totals)),
    }
    return plain(changes)


def _expected(totals: pd.DataFrame) -> pd.DataFrame | None:
    return totals[totals["kind"] == "expected"] if len(totals) else None
