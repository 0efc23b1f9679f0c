"""Serve the page on the loopback interface."""

from __future__ import annotations

import logging
import socket
import threading
import webbrowser
from contextlib import suppress

import waitress

from ..catalog.catalog import Catalog
from ..errors import SettingError
from ..support import checks
from .application import make_application
from .guard import Guard

HOST = "127.0.0.1"
USUAL_PORT = 8724
ANY_FREE_PORT = 0
MAX_PORT = 65_535
#: A browser asks for six things at once, and a change may wait while an update writes. This is room for a few people.
N_THREADS = 16
#: A change is a name, a label or a spot's words.
MAX_REQUEST_BYTES = 2**20


def _listen(port: int | None) -> socket.socket:
    if port is None:
        with suppress(OSError):
            return socket.create_server((HOST, USUAL_PORT))
        port = ANY_FREE_PORT
    checks.integer("The port", port, ANY_FREE_PORT, MAX_PORT)
    try:
        return socket.create_server((HOST, port))
    except OSError as cause:
        reason = (cause.strerror or str(cause)).partition(" (")[0]
        raise SettingError(f"Cannot listen on port {port}: {reason}. Choose another port.") from cause


class Server:
    """It listens from the moment that it is made, and answers once it runs."""

    def __init__(self, catalog: Catalog, port: int | None = None, user: str | None = None) -> None:
        self._guard = Guard()
        application = make_application(catalog, self._guard, user)
        listener = _listen(port)
        self._root = f"http://{HOST}:{listener.getsockname()[1]}/"
        # It would warn whenever a request has to wait for a thread.
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        self._waitress = waitress.create_server(
            application, sockets=[listener], threads=N_THREADS, max_request_body_size=MAX_REQUEST_BYTES
        )

    @property
    def address(self) -> str:
        return f"{self._root}?token={self._guard.token}"

    def open_browser(self) -> None:
        address = f"{self._root}?token={self._guard.single_use_token()}"
        # With some browsers the call returns only when they are closed.
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    def run(self) -> None:
        """Return after Ctrl-C."""
        self._waitress.run()
