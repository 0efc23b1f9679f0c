"""How a command ends, and how it speaks to its user."""

import signal
import sys

from ..support.tables import printable

FOUND = 0
NOTHING_FOUND = 1
FAILED = 2
# What a shell reports for a program that a signal ended. Windows has no name for SIGPIPE, which is 13.
INTERRUPTED = 128 + signal.SIGINT
PIPE_CLOSED = 128 + 13


def say(message: object) -> None:
    print(f"tascore: {printable(str(message))}", file=sys.stderr, flush=True)
