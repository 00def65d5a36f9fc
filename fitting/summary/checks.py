"""The parts of a summary that say how far it can be trusted."""

from fitting.summary.records import Number, Period, Record


class Measures(Record):
    observations: int
    rmse: Number
    mae: Number
    r_squared: Number
    deviance: Number
    log_likelihood: Number
    aic: Number
    bic: Number
    residual_autocorrelation: Number
    coverage: dict[str, Number] = {}
    p_value: Number = None
    autocorrelation_p_value: Number = None
    cycle_p_value: Number = None
    outlier_p_value: Number = None


class Goodness(Record):
    curve: str
    overall: Measures
    series: dict[str, Measures]


class Influence(Period):
    series: str
    pareto_k: Number
    p_loo: Number = None


class Refitted(Record):
    status: str
    shortfalls: list[str]


class Omission(Influence, Refitted):
    """A refit without one observation."""

    row: int
    elpd_psis: Number
    elpd: Number


class Loo(Record):
    """The quick estimate has `p_loo` and `influential`, and the exact one `refits`."""

    elpd: Number
    se: Number
    high_pareto_k: int
    p_loo: Number = None
    influential: list[Influence] = []
    refits: list[Omission] = []


class Cut(Refitted):
    """A refit to the data up to `origin`."""

    origin: float


class Prediction(Period):
    """Its further keys are the methods, each with a band, `crps` and `covered`."""

    origin: float
    series: str
    value: Number
    censored: bool = False


class Scores(Record):
    forecasts: int
    crps: dict[str, Number]
    coverage: dict[str, float]
    best: str


class Backtest(Record):
    series: dict[str, Scores] = {}
    refits: list[Cut] = []
    forecasts: list[Prediction] = []


class DataTrouble(Period):
    """Something that looks wrong with a series, or a group whose counts stop."""

    kind: str
    series: str
    group: str = ""
    first: str | int | float  # period, as `leave_out` would name it
    last: str | int | float
    size: float  # what was observed, over what the rest of the series suggests


class Reason(Record):
    level: str
    finding: str
    advice: str
    code: str = ""


class Verdict(Record):
    level: str = ""
    reasons: list[Reason] = []
