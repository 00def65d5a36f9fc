"""The parts of a summary that are about the parameters."""

from fitting.summary.records import Interval, Number, Record


class PointEstimate(Record):
    value: Number
    se: Number
    note: str


class Optimum(Record):
    log_likelihood: Number
    values: dict[str, Number]


class LeastSquares(Record):
    rss: Number
    log_likelihood: Number
    converged: bool
    starts: int
    starts_at_best: int
    estimates: dict[str, PointEstimate]
    other_optima: list[Optimum] = []
    sure: bool | None = None  # whether the search met its rule
    ends: list[Number] = []  # the log likelihood that each start reached, best first


class Marginal(Interval):
    """The posterior of one quantity."""

    mean: Number
    sd: Number
    q25: Number
    q75: Number
    rhat: Number
    rhat_ensembles: Number
    ess_bulk: Number
    ess_tail: Number
    autocorrelation_times: Number
    identified: str
    prior_variance_kept: Number
    prior_sensitivity: Number
    prior_conflict: bool


class Mode(Record):
    weight: float
    medians: dict[str, Number]


class Sampling(Record):
    ensembles: int
    walkers: int
    warm_up_steps: int
    steps: int
    thin: int
    solves: int
    failed_solves: int
    stuck_walkers: int
    solver_tolerance: float
    solver_error: Number
    # The library that ran the chain. Before this was saved, emcee ran all but the pooled ones.
    engine: str | None = None


class FurtherData(Record):
    states: list[str]
    narrowing: float


class Profile(Record):
    estimate: Number
    lower: Number | str
    upper: Number | str
    values: list[Number]
    rise: list[Number]


class Profiles(Record):
    threshold: Number = None
    parameters: dict[str, Profile] = {}
    note: str = ""


class Pooled(Marginal):
    """A row of the population: a shared value, a centre or a spread."""

    prior: str
    about: str


class Pooling(Record):
    """What a fit shares with other groups, or what its conditions share."""

    members: int
    population: dict[str, Pooled]
    spreads: dict[str, str]  # the name of the spread of each partly pooled parameter
    scales: dict[str, str]  # on which each of those is normal: `log`, `logit` or `plain`
    new_member: dict[str, Interval]  # of each of those, for a site that has given no data
    # What the population says of each pooled parameter: a normal in its unconstrained coordinate.
    informed: dict[str, tuple[float, float]]
    # The rest are for groups.
    digest: str = ""  # of the joint posterior that this run has a share of
    alone: dict[str, Interval] = {}  # this group's estimates without the others
    alone_converged: bool = True
    alone_weights: dict[str, float] = {}  # that the model earned in each series' forecast
