"""What a run was told of its counts: the steps in them, and the population that they arise in."""

from fitting.summary.records import Number, Record


class StepSummary(Record):
    series: str
    at: float
    when: str
    why: str
    parameter: str  # the name of its multiple among the estimates
    measured: bool  # whether any observation follows it


class PeopleCurve(Record):
    """The population of one series. It is straight in its logs between the `times`."""

    times: list[float]
    logs: list[float]
    last_figure: float  # its time
    later_growth: Number  # in a year from then on, as a share
    now: Number  # at the end of the data
    end: Number  # at the horizon


class PeopleSummary(Record):
    per: float
    series: dict[str, PeopleCurve]  # of each that is in proportion to it
    matched: dict[str, str]  # the labels that picked a group's rows; groups may share them
    differs_from_fitted: bool = False
