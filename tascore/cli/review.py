"""``tascore review``."""

from __future__ import annotations

from argparse import Namespace

from ..index import Index
from ..review.server import Server
from .catalog import existing_catalog
from .common import Say


def review(arguments: Namespace, say: Say) -> bool:
    catalog = existing_catalog(Index.open(arguments.index), arguments.catalog)
    server = Server(catalog, arguments.port, arguments.user)
    say(f"the page on {catalog.path} is at this address, until you press Ctrl-C:")
    print(server.address, flush=True)
    if not arguments.no_browser:
        server.open_browser()
    server.run()
    return True
