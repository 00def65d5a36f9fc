"""Several dimensions packed into one column, as in Eurostat's `sex,unit,geo\\time`."""

import re
from dataclasses import replace

import numpy as np

from fitting.loaders.findings import Findings, quoted
from fitting.loaders.grids.grid import SEARCHED_ROWS, Grid, grid_of

CORNER = re.compile(r"(\w+(?:,\w+)+|\w+(?=\\time))\\\w+", re.IGNORECASE)
FLAGGED = re.compile(r"(:|-?[\d.]+) ([a-z]{1,4})")


def unpacked(grid: Grid, findings: Findings) -> Grid:
    """A column for each dimension, and values without their flags. Other grids stay as they are."""
    heads = np.ndenumerate(grid.cells[:SEARCHED_ROWS])
    corners = [(at, found[1]) for at, text in heads if (found := CORNER.fullmatch(text))]
    if not corners:
        return grid
    (top, left), names = corners[0][0], corners[0][1].split(",")
    rows, flags = [], set()
    for i, row in enumerate(grid.cells):
        labels = names if i == top else row[left].split(",", len(names) - 1)
        marked = [FLAGGED.fullmatch(cell) if i > top else None for cell in row]
        flags |= {flagged[2] for flagged in marked if flagged}
        cells = [f[1] if f else cell for f, cell in zip(marked, row, strict=True)]
        padding = [""] * (len(names) - len(labels))
        rows.append([*cells[:left], *labels, *padding, *cells[left + 1 :]])
    if flags:
        findings.note(f"values with the flags {quoted(*sorted(flags))} were read like the others")
    wider = grid_of(rows, separator=grid.separator, sheet=grid.sheet, comments=grid.comments)
    return replace(wider, lengths=grid.lengths + len(names) - 1)
