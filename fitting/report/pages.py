"""Render a template as one HTML file that needs no network."""

import math
import re
from collections.abc import Mapping
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup, escape

from fitting import wording
from fitting.errors import shorten
from fitting.files.toml_files import parse_toml
from fitting.results.population import spread_lines
from fitting.summary.records import Interval
from fitting.text import sentences, times

TEMPLATES = jinja2.PackageLoader("fitting.report")


@cache
def environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=TEMPLATES,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=wording.number,
        chance=wording.chance,
        counted=wording.counted,
        reading=wording.reading,
        quoted_list=wording.quoted_list,
        shorten=shorten,
        toml=lambda text: parse_toml(text, "the model"),
        code=_code,
        decimals=_decimals,
        percent=_percent,
        spread=_spread,
    )
    environment.globals.update(say=sentences, times=times, spread_lines=spread_lines)
    return environment


def _code(text: str) -> Markup:
    """Show `names` as code. The text is escaped first, so the tags are only ever ours."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _decimals(value: float | None, places: int) -> str:
    """For numbers whose differences matter more than their size."""
    if value is None or not abs(value) < 1e9:
        return wording.number(value)
    return f"{value:z.{places}f}"


def _percent(share: float | None) -> str:
    if share is None or math.isnan(share):
        return wording.number(None)
    return f"{wording.number(100 * share, 2) if share < 0.01 else round(100 * share)}%"


def _spread(found: Interval | Mapping[str, Any], interval: bool = True) -> list[str]:
    """Cells for a median and its 95% interval. A saved table has a column for each end."""
    found = found if isinstance(found, Interval) else Interval.of(dict(found))
    median, *ends = wording.distinct(found.median, found.low, found.high)
    cell = Markup('<span class="interval"><span>{}</span> to <span>{}</span></span>').format(*ends)
    return [median, cell] if interval else [median]


def render(template: str, **context: Any) -> str:
    """The page, with every value escaped."""
    return environment().get_template(template).render(context)
