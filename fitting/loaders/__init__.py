"""A user's file -> tidy observations."""

from fitting.loaders.load import load_groups, load_observations
from fitting.loaders.observations import Observations, Source
from fitting.loaders.request import DataSettings, Wanted
from fitting.loaders.tidy import table_csv, tidy_csv, tidy_table

__all__ = [
    "DataSettings",
    "Observations",
    "Source",
    "Wanted",
    "load_groups",
    "load_observations",
    "table_csv",
    "tidy_csv",
    "tidy_table",
]
