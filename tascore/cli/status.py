"""How a command ends, and how it speaks to its user."""

import signal
import sys

from ..support.tables import printable

FOUND, NOTHING_FOUND, FAILED = 0, 1, 2
# What a shell reports for a program that a signal ended.
INTERRUPTED, PIPE_CLOSED = 128 + signal.SIGINT, 128 + 13


def say(message: object) -> None:
    print(f"tascore: {printable(str(message))}", file=sys.stderr, flush=True)
