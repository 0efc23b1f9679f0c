"""Who may ask: a browser on this machine that knows the token, and no other site that it has open.

The token is in every address, and never in a cookie, which a browser would also send to other ports of this machine.
"""

from __future__ import annotations

import re
import secrets
from typing import Any

from flask import Flask, Response, abort, redirect, request, url_for
from werkzeug.wrappers import Response as AnyResponse

TOKEN_BYTES = 24
#: Any other name may be a site that has pointed itself at this machine. An SSH tunnel may change the port.
LOOPBACK_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?", re.ASCII | re.IGNORECASE)

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; media-src 'self'; connect-src 'self'; "
        "img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def _is_same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode("utf-8", "replace"), secret.encode())


def _is_from_another_site(host: str) -> bool:
    origin = f"http://{host}"
    return (
        request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
        or request.headers.get("Origin", origin) != origin
        or not request.headers.get("Referer", f"{origin}/").startswith(f"{origin}/")
    )


def _refuse(reason: str) -> None:
    # Plain text, because every page holds the token.
    abort(Response(f"{reason}\n", 403, mimetype="text/plain"))


class Guard:
    def __init__(self) -> None:
        self.token = secrets.token_hex(TOKEN_BYTES)
        self._single_use: dict[str, bool] = {}

    def single_use_token(self) -> str:
        """For the command that starts a browser, which the machine's other users can read."""
        token = secrets.token_hex(TOKEN_BYTES)
        self._single_use[token] = True
        return token

    def protect(self, application: Flask) -> None:
        application.before_request(self._check)
        application.url_defaults(self._add_token)
        application.after_request(self._add_headers)

    def _check(self) -> AnyResponse | None:
        host = request.headers.get("Host", "")
        if not LOOPBACK_HOST.fullmatch(host):
            _refuse("This page answers only at 127.0.0.1 and localhost.")
        if _is_from_another_site(host):
            _refuse("This request came from another site. If you followed a link, paste it into the address bar.")
        given = request.args.get("token", "")
        if self._single_use.pop(given, False):
            return redirect(url_for("pages.to_review"))
        if not _is_same(given, self.token):
            _refuse("The token is missing or out of date. Open the whole address that `tascore review` printed.")
        return None

    def _add_token(self, _endpoint: str, values: dict[str, Any]) -> None:
        values["token"] = self.token

    @staticmethod
    def _add_headers(response: Response) -> Response:
        response.headers.update(HEADERS)
        return response
