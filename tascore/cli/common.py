"""What commands share. Results go to standard output, and everything else through ``say``."""

from __future__ import annotations

from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import MissingPackageError, SettingError

Say = Callable[[str], None]

CONNECT_SECONDS = 10


def choice_of(arguments: Namespace) -> dict[str, Any]:
    """Turn --recording, --label, --start and --end into the arguments of a search."""
    labels = defaultdict(list)
    for name, value in arguments.label or ():
        labels[name].append(value)
    return {"recordings": arguments.recording, "labels": dict(labels), "start": arguments.start, "end": arguments.end}


@contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    """Yield a client of the Dask scheduler that --scheduler names, or None."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
        from distributed.comm import resolve_address
    except ImportError as cause:
        raise MissingPackageError("--scheduler needs Dask; install tascore[dask].") from cause
    try:
        # A client that is given a malformed address takes 20 s to close.
        resolve_address(address)
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as cause:
        raise SettingError(f"Cannot reach a Dask scheduler at {address}: {cause}.") from cause
    with client:
        yield client
