"""Put the page's parts together as a Flask application."""

from __future__ import annotations

from flask import Flask, Response, request
from werkzeug.exceptions import HTTPException

from ..catalog import changes
from ..catalog.catalog import Catalog
from ..errors import TascoreError, UnknownSpotError
from . import actions, audio, pages, rendering
from .guard import Guard
from .study import Study


def make_application(catalog: Catalog, guard: Guard, user: str | None = None) -> Flask:
    """``user`` makes the changes, until somebody gives another name on the page."""
    application = Flask(__name__, static_folder=None)
    application.extensions["study"] = Study(catalog, changes.person(user))
    guard.protect(application)
    for module in (pages, actions, audio, rendering):
        application.register_blueprint(module.routes)
    application.register_error_handler(TascoreError, _explain)
    application.register_error_handler(HTTPException, _explain_status)
    return application


def _explain(error: TascoreError) -> Response:
    status = 404 if isinstance(error, UnknownSpotError | FileNotFoundError) else 400
    return _problem(str(error), status)


def _explain_status(error: HTTPException) -> Response:
    return _problem(error.description or error.name, error.code or 500)


def _problem(message: str, status: int) -> Response:
    """A page for a person who followed a link, and bare text for the page's script."""
    if "text/html" in request.headers.get("Accept", ""):
        return Response(rendering.render("problem.html", message=message), status)
    return Response(message.encode("utf-8", "backslashreplace"), status, mimetype="text/plain")
