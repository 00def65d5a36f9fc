"""What a grouped run knows beyond its groups' own runs. It is saved in `overview.json`."""

from fitting.summary.records import Period, Record


class Sharing(Record):
    """How far the groups' counts of one series moved together. By default nothing is known."""

    leads: list[float] = [0.0]  # in years; the last stands for all longer ones
    correlations: list[float] = [0.0]  # of their changes over each lead
    weights: list[float] = [0.0]  # how many separate changes each was measured on


class Roster(Record):
    title: str
    simulated: bool
    made: str = ""
    columns: list[str] = []  # that name the groups in the data
    subtotals: bool = False  # whether the study gave them as a list
    labels: dict[str, list[str]]  # of every group, in order: one for each of `columns`
    failures: dict[str, str] = {}  # why, for each group that has no run
    unread: dict[str, Period] = {}  # the time for which a group's rows were refused, and not mended
    sharing: dict[str, Sharing] = {}  # for each series of counts
    warnings: list[str] = []
    troubles: list[str] = []  # what looks wrong with the groups' series
