"""Render a template as one HTML file that needs no network."""

from functools import cache
from typing import Any

import jinja2

from fitting import wording


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("fitting.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=wording.number, chance=wording.chance, listing=wording.listing
    )
    environment.globals.update(period=wording.period)
    return environment


def render(template: str, **context: Any) -> str:
    """The page, with every value escaped."""
    return _environment().get_template(template).render(context)
