"""The templates, the style and the script. The first two build on those of the report's page."""

from __future__ import annotations

import functools
from importlib import resources
from typing import Any

import jinja2
from flask import Blueprint, Response, request, url_for

from ..catalog.sheet import ALIAS_SEPARATOR
from ..report.page import players, templating
from ..results.counting import heard
from .study import current

routes = Blueprint("rendering", __name__)

SCRIPTS = ("players.js", "edges.js", "refresh.js", "changes.js", "merging.js", "keys.js")


@functools.cache
def _environment() -> jinja2.Environment:
    environment = templating.environment(__package__)
    environment.globals.update(
        url_for=url_for,
        request=request,
        heard=heard,
        Sound=players.Sound,
        n_bars=players.N_BARS,
        alias_separator=ALIAS_SEPARATOR,
    )
    return environment


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(study=current(), **values)


def _own(name: str) -> str:
    return (resources.files(__package__) / "templates" / name).read_text("utf-8")


@routes.get("/style.css")
def style() -> Response:
    return Response(templating.source("page.css") + _own("served.css"), mimetype="text/css")


@routes.get("/script.js")
def script() -> Response:
    return Response("\n".join(map(_own, SCRIPTS)), mimetype="text/javascript")
