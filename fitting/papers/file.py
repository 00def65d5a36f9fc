"""What a paper's data file holds: printed values to check, and figures to redraw."""

from pathlib import Path

from fitting.errors import InputError, shorten, suggest
from fitting.files.toml_files import Table, parse_toml, read_text

FOLDER = Path(__file__).parent


class Row(Table):
    """One value or one condition. Expressions may use the names in `quantities.py`."""

    what: str
    value: str = ""  # an expression
    holds: str = ""  # or a comparison, which the paper says is true unless `printed` is "-"
    printed: str = ""  # the number as printed; its last digit sets the tolerance
    rounded_to: float | None = None  # where trailing zeros are not significant
    formula: str = ""  # in place of `printed`: the paper's own formula for the value
    elasticity_to: str = ""  # a parameter: report the elasticity of `value`


class Check(Table):
    """Rows that share a setting. They are taken at the stable equilibrium unless told."""

    heading: str
    where: str
    set: dict[str, float] = {}
    time: float | None = None
    state: dict[str, str] | None = None  # expressions; a state that is left out is 0
    rows: list[Row] = []
    # A printed table: each line is a value of the parameter `by`, then one for each column.
    by: str = ""
    columns: list[str] = []
    lines: list[list[str]] = []
    note: str = ""
    erratum: str = ""


class FigureEntry(Table):
    """Time courses (`until`), a phase portrait (`starts` too) or an equilibrium surface."""

    where: str
    caption: str
    show: list[str]
    set: dict[str, float] = {}
    vary: dict[str, str] = {}
    until: float | None = None
    starts: list[list[float]] = []
    assumed: str = ""


class Ranges(Table):
    """Where random initial states are drawn from."""

    name: str
    logarithmic: bool = False
    of: dict[str, list[float]]


class Claim(Table):
    """A statement about a time course, tried from random initial states."""

    statement: str
    reading: str
    until: int
    rising: list[str]  # in every unit of time
    holds: str  # a comparison, in which X_5 is the state X at time 5
    samples: int
    settings: dict[str, dict[str, float]]
    ranges: list[Ranges]
    note: str


class Paper(Table):
    """The file's name is that of its bundled model."""

    summary: str
    diagram: list[list[str]]  # the states on a grid; "" leaves a gap
    assumed: list[str] = []
    define: dict[str, str] = {}
    check: list[Check] = []
    figure: list[FigureEntry] = []
    claim: Claim | None = None


def papers() -> list[str]:
    """The names of the papers that can be reproduced."""
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def load_paper(name: str) -> Paper:
    """A bundled paper's data file."""
    if name not in papers():
        raise InputError(f"`{shorten(name)}` is not a bundled paper; {suggest(name, papers())}")
    path = FOLDER / f"{name}.toml"
    return Paper.model_validate(parse_toml(read_text(path), str(path)))
