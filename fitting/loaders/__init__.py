"""A user's file -> tidy observations."""

from fitting.loaders.findings import one_of_each_kind
from fitting.loaders.group_names import GroupName
from fitting.loaders.load import load_groups, load_observations
from fitting.loaders.observations import Observations, Source
from fitting.loaders.request import DataFile, DataSettings, Picking, Upload, Wanted, without_picking
from fitting.loaders.tidy import table_csv, tidy_csv, tidy_table

__all__ = [
    "DataFile",
    "DataSettings",
    "GroupName",
    "Observations",
    "Picking",
    "Source",
    "Upload",
    "Wanted",
    "load_groups",
    "load_observations",
    "one_of_each_kind",
    "table_csv",
    "tidy_csv",
    "tidy_table",
    "without_picking",
]
