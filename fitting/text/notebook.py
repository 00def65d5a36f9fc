"""How a result shows in a notebook."""

import re
from collections.abc import Iterable
from html import escape

import pandas as pd

from fitting.wording import number

MAX_ROWS = 60


def notebook_html(title: str, lines: Iterable[str], table: pd.DataFrame) -> str:
    """Findings, then a table without its empty columns. A user's text is never HTML or TeX."""
    text = "".join(
        "<p>" + re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(line)) + "</p>" for line in lines
    )
    filled = table.loc[:, (table.notna() & (table != "")).any()]
    cells = filled.to_html(index=False, float_format=number, na_rep="", border=0, max_rows=MAX_ROWS)
    heading = f"<h3>{escape(title)}</h3>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{text}{cells}</div>'
