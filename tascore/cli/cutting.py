"""The ``cut`` command."""

from __future__ import annotations

import os
from argparse import Namespace

from ..audio.excerpt import load
from ..errors import SettingError
from ..support.times import as_time, clock
from .common import Say

# A clip that is shorter than was asked for by more than this has met the recording's end.
SLACK_SECONDS = 0.1


def cut(arguments: Namespace, say: Say) -> bool:
    excerpt = load(arguments.file, start=arguments.start, end=arguments.end, track=arguments.track)
    if os.path.exists(arguments.output) and os.path.samefile(arguments.file, arguments.output):
        raise SettingError(f"{arguments.output} is the recording itself; give the clip another name.")
    excerpt.save(arguments.output)
    seconds = len(excerpt.samples) / excerpt.sample_rate
    start = as_time("A time", arguments.start or 0)
    end = None if arguments.end is None else as_time("A time", arguments.end)
    is_short = isinstance(start, float) and isinstance(end, float) and seconds < end - start - SLACK_SECONDS
    reason = "; the recording ends there" if is_short else ""
    say(f"wrote {clock(seconds)} to {arguments.output}{reason}.")
    return True
