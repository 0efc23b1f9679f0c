"""The ``cut`` command."""

from __future__ import annotations

import os
from argparse import Namespace

from ..audio.excerpt import load
from ..errors import SettingError
from ..support.times import clock
from .common import Say


def cut(arguments: Namespace, say: Say) -> bool:
    excerpt = load(arguments.file, start=arguments.start, end=arguments.end, track=arguments.track)
    if os.path.exists(arguments.output) and os.path.samefile(arguments.file, arguments.output):
        raise SettingError(f"{arguments.output} is the recording itself; give the clip another name.")
    excerpt.save(arguments.output)
    say(f"wrote {clock(len(excerpt.samples) / excerpt.sample_rate)} to {arguments.output}.")
    return True
