"""The growth study for several clinics. All counts are invented."""

import pandas as pd

from tests.studies import GROWTH_STUDY, write_study

STUDY = GROWTH_STUDY.replace("[data]", '[data]\ngroup = "clinic"\nsimulated = true')
COUNTS = [45, 58, 55, 71, 66, 83, 79, 93, 85, 99]
QUICK = {"ess": 100}


def counts(*names, first=2010):
    """The same counts for each clinic."""
    rows = [(name, first + i, n) for name in names for i, n in enumerate(COUNTS)]
    return pd.DataFrame(rows, columns=["clinic", "year", "cases"], dtype=object)


def study_of(folder, *tables, study=STUDY):
    return write_study(folder / "study", study, pd.concat(tables).to_csv(index=False))


def assert_same_numbers(one, other):
    for table in ("estimates", "outlook", "totals"):
        assert len(getattr(one, table))
        pd.testing.assert_frame_equal(getattr(one, table), getattr(other, table), check_exact=True)
