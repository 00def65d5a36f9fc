"""What `allerfit analyse` prints."""

import textwrap
from collections.abc import Iterator

import numpy as np
import pandas as pd

from fitting.analysis.equilibria import Equilibrium
from fitting.analysis.r0_formula import FREE
from fitting.analysis.summary import Analysis
from fitting.errors import shorten
from fitting.model.algebra import names_in
from fitting.model.expressions import formula
from fitting.wording import number

WIDTH = 100


def as_text(analysis: Analysis) -> str:
    """Equilibria, R0, elasticities, then the notes."""
    model = analysis.model
    parts = [f"{shorten(model.title, WIDTH)} (rates are per {model.time_unit})"]
    parts += [f"Conserved: {formula(total)} = {value:.10g}" for total, value in analysis.totals]
    if analysis.searched and not analysis.equilibria:
        parts.append("No non-negative equilibrium was found.")
    for position, equilibrium in enumerate(analysis.equilibria, 1):
        width = max(map(len, model.states))
        lines = [f"Equilibrium {position} of {len(analysis.equilibria)}: {verdict(equilibrium)}"]
        lines += [
            f"  {name:<{width}} = {value:.10g}"
            for name, value in zip(model.states, equilibrium.state, strict=True)
        ]
        if not np.isnan(equilibrium.eigenvalues).any():
            listed = ", ".join(map(_eigenvalue, equilibrium.eigenvalues))
            lines.append(_wrap(f"  eigenvalues: {listed}", "    "))
        parts.append("\n".join(lines))
    parts += ["\n".join(_r0(analysis)), *_elasticities(analysis), *map(_wrap, analysis.notes)]
    return "\n\n".join(parts)


def verdict(equilibrium: Equilibrium) -> str:
    """Its stability, and what the model's initial state does about it."""
    words: list[str] = [equilibrium.stability]
    if equilibrium.continuum:
        words.append("one of a continuum")
    if equilibrium.approach:
        verb = "leads here" if equilibrium.approach == "reached" else "swings about it"
        words.append(f"the initial state {verb}")
    return "; ".join(words)


def _eigenvalue(value: complex) -> str:
    """`-0.5` or `-0.5 + 2i`."""
    real = f"{value.real + 0.0:.7g}"
    if not abs(value.imag) > 0:
        return real
    return f"{real} {'+' if value.imag > 0 else '-'} {number(abs(value.imag), 7)}i"


def _r0(analysis: Analysis) -> Iterator[str]:
    tree = analysis.r0_formula
    if analysis.r0 is not None and analysis.disease_free is not None:
        yield f"R0 = {'' if tree is None else formula(tree) + ' = '}{analysis.r0:.10g}"
        free = zip(analysis.model.states, analysis.disease_free, strict=True)
        used = set() if tree is None else names_in(tree)
        levels = [f"{s + FREE if s + FREE in used else s} = {v:.10g}" for s, v in free if v]
        where = ", ".join(levels) or "every state is 0"
        yield _wrap(f"  from the next-generation matrix, without infection: {where}", "  ")
    if analysis.r0_note:
        yield _wrap(analysis.r0_note)


def _elasticities(analysis: Analysis) -> Iterator[str]:
    tables = {"R0": {"R0": analysis.r0_elasticities}}
    tables |= {f"equilibrium {i + 1}": table for i, table in analysis.elasticities.items()}
    for subject, columns in tables.items():
        table = pd.DataFrame(columns, dtype=float).dropna(axis=1, how="all")
        if not table.empty:
            text = table.round(4).add(0.0).to_string(float_format="{:.4f}".format, na_rep="-")
            heading = f"Elasticities of {subject} (% change for 1% more of each parameter)"
            yield f"{heading}\n{textwrap.indent(text, '  ')}"


def _wrap(text: str, indent: str = "") -> str:
    return textwrap.fill(text, WIDTH, subsequent_indent=indent, break_on_hyphens=False)
