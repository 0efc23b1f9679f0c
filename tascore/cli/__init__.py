"""The command line."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Sequence

from ..errors import TascoreError
from .arguments.parser import make_parser, run
from .status import FAILED, FOUND, INTERRUPTED, NOTHING_FOUND, PIPE_CLOSED, say


def main(argv: Sequence[str] | None = None) -> int:
    arguments = make_parser().parse_args(argv)
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    try:
        return FOUND if run(arguments) else NOTHING_FOUND
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except (TascoreError, OSError) as error:
        failures = getattr(error, "failures", {})
        for failure in failures.values():
            say(failure)
        # The lines after the first list only some of the failures.
        say(str(error).splitlines()[0] if failures else error)
    except Exception as error:
        # Python's own status for this would be 1, which a script would read as "nothing found".
        say(f"unexpected {error!r}; please report it.")
    return FAILED
