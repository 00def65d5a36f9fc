"""What a file's titles and notes say of its data: that they are simulated, or what a dash means."""

import re
from collections.abc import Iterable

from fitting.errors import InputError
from fitting.loaders.findings import Findings
from fitting.loaders.grids.grid import Grid, clean
from fitting.loaders.request import DataSettings
from fitting.loaders.tables.table import RawTable, line_of
from fitting.loaders.text.headings import Role
from fitting.loaders.text.numbers import is_number
from fitting.loaders.text.words import fold
from fitting.messages import Message

WORD = r"\b(?:simulated|synthetic)(?:_data)?\b"
DENIED = re.compile(
    rf"(\b(not|no|non|none|never|nor|neither|instead|rather|unlike|replac\w+)\b|n['’]t\b).*{WORD}"
    rf"|{WORD}( data)?\W*[=:?,;]\W*(false|no|0)\W*$"
)
ABOUT_DATA = re.compile(
    r"simulated|synthetic\W*$|synthetic.*\b(data|dataset|counts?|figures|numbers|values|series)\b"
)
TRUE, FALSE = {"true", "yes", "y", "1", "1.0"}, {"false", "no", "n", "0", "0.0", ""}
NOTE_ROWS = 50  # at the foot of the table, and at the top of other sheets
DASHES = ("-", "–", "—", "−")
TABNET_SOURCE = re.compile(r"datasus|tabnet|fonte: ?(ministerio da saude|ms/)")
TABNET_CORNER = re.compile(
    r"municipio|uf\b|regiao|unidade da federacao|capital\b|faixa etaria|capitulo cid"
    r"|(ano|mes)\b.*(processamento|atendimento|obito|nascimento|notificacao|diagnostico)"
)


def is_simulated(table: RawTable, grids: list[Grid]) -> bool:
    foot = table.rows[-NOTE_ROWS:]
    notes = [*table.rows[table.lone][:NOTE_ROWS], *foot[table.lone[-NOTE_ROWS:]]]
    notes += [row for row in foot if not any(t[:1].isdigit() for t in table.grid.cells[row])]
    lines = [*table.grid.comments, table.grid.sheet, *table.titles()]
    lines += [line_of(table.grid.cells[row]) for row in notes]
    for grid in grids:
        if grid is not table.grid and not any(map(is_number, grid.cells[:NOTE_ROWS].flat)):
            lines += map(line_of, grid.cells[:NOTE_ROWS])
    flags = [c.cells[~table.lone] for c in table.columns if c.role is Role.SIMULATED]
    return any(column_says_simulated(set(cells)) for cells in flags) or _says_simulated(lines)


def _says_simulated(lines: Iterable[str]) -> bool:
    """`lines` are comments, titles and notes."""
    for line in map(fold, lines):
        # A denial reaches to the end of its clause: "not real: simulated" is no denial.
        for clause in re.split(r"(?:[.,;:(–—]|\bbut\b| - )(?!\W*(?:false|no|0)\W*$)", line):
            if re.search(WORD, clause) and ABOUT_DATA.search(clause) and not DENIED.search(clause):
                return True
    return False


def column_says_simulated(cells: Iterable[str]) -> bool:
    said = {cell.casefold() for cell in cells} - {""}
    if not (said <= TRUE or said <= FALSE):
        raise InputError(Message("simulated_in_part"))
    return bool(said & TRUE)


def symbols_of(table: RawTable, settings: DataSettings, findings: Findings) -> dict[str, str]:
    """The text to read in place of each mark."""
    is_zero = settings.dash == "zero"
    if settings.dash is None and _is_tabnet(table) and (table.grid.cells == "-").any():
        is_zero = True
        findings.note(Message("dash_is_zero"))
    zeros = dict.fromkeys(DASHES, "0") if is_zero else {}
    return zeros | dict.fromkeys(map(clean, settings.missing), "")


def _is_tabnet(table: RawTable) -> bool:
    laid_out = table.grid.separator == ";" and any(
        TABNET_CORNER.match(fold(c.title)) and "Total" in c.distinct for c in table.columns
    )
    return laid_out or any(TABNET_SOURCE.search(fold(note)) for note in table.notes())
