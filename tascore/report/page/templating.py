"""The templates, style and filters that tascore's pages share.

``templates/parts.html`` holds the macros, and ``templates/page.css`` the colours, tables, cards and buttons.
"""

from __future__ import annotations

from importlib import resources
from typing import Any

import jinja2
from markupsafe import Markup

from ...support import tables
from ...support.times import clock
from .. import frames


def source(name: str) -> str:
    """The text of a file among the templates, such as ``page.css``."""
    return (resources.files(__package__) / "templates" / name).read_text("utf-8")


def environment(*packages: str) -> jinja2.Environment:
    """Find templates in each package's ``templates`` folder, and then among the shared ones.

    All that a template prints is escaped. The filter ``short`` leaves a name as it is, until a page replaces it.
    """
    result = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(package) for package in (*packages, __package__)]),
        autoescape=True,
        finalize=_as_text,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    result.filters.update(
        clock=clock, count="{:,}".format, duration=frames.duration, rate=_rate, short=str, when=frames.when
    )
    return result


def _rate(rate: float) -> str:
    return f"{rate:.2g}" if 0 < rate < 0.01 else f"{rate:,.2f}"


def _as_text(value: Any) -> Any:
    """Whatever a template prints passes through here, and is then escaped."""
    if isinstance(value, str) and not isinstance(value, Markup) and not value.isprintable():
        return tables.printable(value)
    return "" if value is None else value
