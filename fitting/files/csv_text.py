"""Tables as CSV in which a user's text stays text."""

import pandas as pd

# A spreadsheet runs a cell that begins with one of these as a formula (OWASP, "CSV Injection").
# The apostrophe is guarded too, so that `unguard` is an exact inverse.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def guard(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return "'" + cell if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell


def unguard(cell: str) -> str:
    """The text that `guard` was given."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS) else cell


def to_csv(table: pd.DataFrame, digits: int = 10) -> str:
    """The table with guarded text and headings, and numbers to `digits` significant digits."""
    text = table.select_dtypes(exclude=["number", "bool"]).columns
    guarded = table.assign(**{column: table[column].map(guard) for column in text})
    return guarded.rename(columns=guard).to_csv(
        index=False, float_format=f"%.{digits}g", lineterminator="\n"
    )
