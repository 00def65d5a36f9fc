"""The whole of `summary.json`, with what the run assumed and where it came from."""

from typing import Any

from fitting.distributions.noise import NOISES, Noise
from fitting.study.keys import Key
from fitting.summary.checks import Backtest, DataTrouble, Goodness, Loo, Verdict
from fitting.summary.estimates import (
    FurtherData,
    LeastSquares,
    Marginal,
    Mode,
    Pooling,
    Profiles,
    Sampling,
)
from fitting.summary.outlook import ForecastCourse, LongRun, Projections, ScenarioSummary
from fitting.summary.records import Number, Period, Record
from fitting.summary.told import PeopleSummary, StepSummary

FORMAT = 1  # of a saved run

# Runs of those releases saved no codes, so this must stay as they wrote it.
UNTESTED_UP_TO_1_1 = "The sensitivities could not be solved, so structural limits were not tested."


class SeriesSummary(Record):
    """Its further keys are as the study wrote them."""

    expression: Any = ""
    over: str
    noise: str
    unit: str

    @property
    def noise_model(self) -> Noise:
        return NOISES[self.noise]


class Frame(Record):
    """As much of a study as it takes to word and draw its times and series."""

    time_unit: str
    start: float
    data_end: float
    step: float
    series: dict[str, SeriesSummary]


class LeftOut(Period):
    when: str
    why: str
    observations: list[dict[str, Any]]  # rows of the tidy table


class InputSummary(Record):
    about: str
    between: str
    after: float | str
    end: float
    times: list[float]  # thinned, for drawing
    values: list[float]


class Indexed(Record):
    """The parts of a name such as `S_0[low]`."""

    name: str
    index: dict[str, str]


class StudySummary(Frame):
    model: str
    source: str
    published: dict[str, float]
    states: dict[str, str]
    horizon: float
    written_unit: float = 1.0
    fixed: dict[str, Any]
    default_priors: list[str]
    questions: dict[str, str]
    absent: list[str] = []
    levels: dict[str, Number] = {}
    seasons: list[str] = []
    left_out: list[LeftOut] = []
    inputs: dict[str, InputSummary] = {}
    steps: list[StepSummary] = []
    people: PeopleSummary | None = None
    closed: float | None = None  # the time from which a group counts 0
    conditions: list[str] = []
    condition_column: str = ""  # as the user's own file heads it
    keys: dict[str, Indexed] = {}
    steady: dict[str, Any] | None = None
    assumptions: list[str]
    data_notes: list[str]
    data_warnings: list[str]

    def key(self, label: str) -> Key:
        """What an output's name for a parameter, a state, an input or a series stands for."""
        if found := self.keys.get(label):
            return Key(found.name, tuple(found.index.items()))
        for condition in () if self.keys else self.conditions:  # release 1.1 saved no keys
            key = Key(label.removesuffix(str(Key("").under(condition)))).under(condition)
            if str(key) == label:
                return key
        return Key(label)


class Provenance(Record):
    method: str
    seed: int
    ess: int
    starts: int | None = None
    made: str
    data_files: list[dict[str, str]]
    versions: dict[str, str]
    sha256: dict[str, str] = {}

    @property
    def identity(self) -> tuple:
        """What two runs share if one is a repeat of the other."""
        return self.sha256, self.seed, self.method, self.ess, self.starts


class Membership(Record):
    name: str
    max_minutes: Number


class Summary(Record):
    format: int
    title: str
    status: str
    shortfalls: list[str]
    simulated_data: bool
    verdict: Verdict = Verdict()
    least_squares: LeastSquares
    posterior: dict[str, Marginal] = {}
    pooling: Pooling | None = None
    modes: list[Mode] = []
    sampling: Sampling | None = None
    wall: str = ""
    running_totals: list[str] = []
    troubles: list[DataTrouble] = []
    goodness_of_fit: Goodness
    identifiability: list[str]
    identifiability_codes: list[str] | None = None
    loo: Loo | None = None
    long_run: LongRun
    projection: Projections = Projections()
    forecast: dict[str, ForecastCourse] | None = None
    scenarios: list[ScenarioSummary] = []
    questions: dict[str, Number] = {}
    further_data: dict[str, FurtherData] = {}
    profiles: Profiles = Profiles()
    backtest: Backtest = Backtest()
    exact_loo: Loo | None = None
    study: StudySummary
    provenance: Provenance
    group: Membership | None = None
    seconds: dict[str, float] = {}

    @property
    def structure_untested(self) -> bool:
        if self.identifiability_codes is None:
            return self.identifiability == [UNTESTED_UP_TO_1_1]
        return "structure_untested" in self.identifiability_codes

    @property
    def assessed(self) -> bool:
        """Whether it has the slow checks."""
        return "backtest" in self.model_fields_set
