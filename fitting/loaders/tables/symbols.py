"""What a dash, and the other marks that stand in place of a value, mean in a table."""

import re

from fitting.loaders.findings import Findings
from fitting.loaders.grids.grid import clean
from fitting.loaders.request import DataSettings
from fitting.loaders.tables.table import Table
from fitting.loaders.text.words import fold

DASHES = ("-", "–", "—", "−")
TABNET_SOURCE = re.compile(r"datasus|tabnet|fonte: ?(ministerio da saude|ms/)")
TABNET_CORNER = re.compile(
    r"municipio|uf\b|regiao|unidade da federacao|capital\b|faixa etaria|capitulo cid"
    r"|(ano|mes)\b.*(processamento|atendimento|obito|nascimento|notificacao|diagnostico)"
)


def symbols_of(table: Table, settings: DataSettings, findings: Findings) -> dict[str, str]:
    """The text to read in place of each mark."""
    is_zero = settings.dash == "zero"
    if settings.dash is None and _is_tabnet(table) and (table.grid.cells == "-").any():
        is_zero = True
        findings.note(
            'is laid out as by DATASUS TabNet, so `-` was read as zero; `[data] dash = "missing"` '
            "reads it as not observed"
        )
    zeros = dict.fromkeys(DASHES, "0") if is_zero else {}
    return zeros | dict.fromkeys(map(clean, settings.missing), "")


def _is_tabnet(table: Table) -> bool:
    laid_out = table.grid.separator == ";" and any(
        TABNET_CORNER.match(fold(c.title)) and "Total" in c.distinct for c in table.columns
    )
    return laid_out or any(TABNET_SOURCE.search(fold(note)) for note in table.notes())
