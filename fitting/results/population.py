"""What pooled groups or conditions have in common, as a table and in words."""

import math

import pandas as pd

from fitting.summary.estimates import Marginal, Pooling
from fitting.summary.quantiles import SUMMARY
from fitting.summary.records import Interval
from fitting.summary.run import Summary
from fitting.wording import distinct

FIRST = ("name", "mean", "sd", *(f"q{level:g}" for level in SUMMARY))
LAST = ("value", "se", "note", "prior", "about", "published")


def population_table(summary: Summary) -> pd.DataFrame | None:
    """With the columns of `parameters.csv`."""
    if not summary.pooling:
        return None
    rows = [
        {"name": name, "note": "", "published": summary.study.published.get(name)} | row.to_json()
        for name, row in summary.pooling.population.items()
    ]
    checks = (field.alias or name for name, field in Marginal.model_fields.items())
    table = pd.DataFrame(rows).reindex(columns=list(dict.fromkeys([*FIRST, *checks, *LAST])))
    return table.astype({"published": float})


def spread_lines(pooling: Pooling, member: str) -> list[str]:
    """For each partly pooled parameter: how much a `member` differs, and what to expect of one."""
    lines = []
    for name, key in pooling.spreads.items():
        spread, scale = pooling.population[key], pooling.scales[name]
        ends = [spread.median or 0.0, spread.low or 0.0, spread.high or 0.0]
        if scale == "plain":
            size = "by about {} (95% interval {} to {})".format(*distinct(*ends))
        else:
            shares = distinct(*(100 * math.expm1(min(x, 50)) for x in ends))
            size = "by about {}%{odds} (95% interval {}% to {}%)".format(
                *shares, odds=" in its odds" if scale == "logit" else ""
            )
        doubt = ", though that figure is mostly the prior" if spread.identified == "weak" else ""
        lines.append(
            f"`{name}`: a typical {member} differs from the centre {size}{doubt}. "
            f"Expect a new {member} to have {_range(pooling.new_member[name])}."
        )
    return lines


def _range(found: Interval) -> str:
    return "about {}, and 19 times in 20 from {} to {}".format(
        *distinct(found.median, found.low, found.high)
    )
