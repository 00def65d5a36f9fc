"""Several dimensions packed into the first column, as in Eurostat's `sex,unit,geo\\time`."""

import re
from dataclasses import replace

from fitting.loaders.findings import Findings, quoted
from fitting.loaders.grids.grid import Grid, grid_of

CORNER = re.compile(r"(\w+(?:,\w+)*)\\\w+")
FLAGGED = re.compile(r"(:|-?[\d.]+) ([a-z]{1,4})")


def unpacked(grid: Grid, findings: Findings) -> Grid:
    """A column for each dimension, and values without their flags. Other grids stay as they are."""
    corner = CORNER.fullmatch(grid.cells[0, 0]) if grid.cells.size else None
    if not corner:
        return grid
    names = corner[1].split(",")
    rows, flags = [[*names, *grid.cells[0, 1:]]], set()
    for key, *cells in grid.cells[1:]:
        found = [FLAGGED.fullmatch(cell) for cell in cells]
        flags |= {flagged[2] for flagged in found if flagged}
        labels = (key.split(",", len(names) - 1) + [""] * len(names))[: len(names)]
        rows.append(labels + [f[1] if f else cell for f, cell in zip(found, cells, strict=True)])
    if flags:
        findings.note(f"values with the flags {quoted(*sorted(flags))} were read like the others")
    wider = grid_of(rows, separator=grid.separator, sheet=grid.sheet, comments=grid.comments)
    return replace(wider, lengths=grid.lengths + len(names) - 1)
