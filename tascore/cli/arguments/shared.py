"""The options and operands that several commands take."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ...errors import SettingError
from ...support import times


def _read_with(parse: Callable[[str, str], object]) -> Callable[[str], object]:
    def read(text: str) -> object:
        try:
            return parse("this", text)
        except SettingError as error:
            raise argparse.ArgumentTypeError(str(error).rstrip(".")) from None

    return read


date = _read_with(times.as_datetime)
time = _read_with(times.as_time)


def label(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    return name, value


OPTIONS: dict[str, dict[str, Any]] = {
    "--format": {"choices": ("table", "csv", "json", "audacity"), "default": "table", "help": "default: table"},
    "--plot": {"metavar": "FILE", "help": "also save a timeline of the airings, as .png, .pdf or .svg"},
    "--thorough": {"action": "store_true", "help": "also find noisy, talked-over and partial airings"},
    "--quick": {"action": "store_true", "help": "only clear airings, in far less time on a large index"},
    "--min-score": {"type": float, "metavar": "S", "help": "from 0 to 1; lower shows near misses (default: by clip)"},
    "--max-speed-change": {"type": float, "default": 0.0, "metavar": "SHARE", "help": "0.05 allows 5 %% either way"},
    "--min-heard": {"type": float, "metavar": "SECONDS", "help": "any part of a clip this long counts"},
    "--recording": {"action": "append", "metavar": "NAME", "help": "only this one, or this folder; may be repeated"},
    "--start": {
        "type": time,
        "metavar": "TIME",
        "help": "only airings from h:mm:ss into each recording, or a date and time",
    },
    "--end": {"type": time, "metavar": "TIME", "help": "only airings that start before this"},
    "--start-time": {"type": date, "metavar": "DATE", "help": "when the audio began, such as 2026-03-02T18:00"},
    "--label": {
        "type": label,
        "action": "append",
        "metavar": "NAME=VALUE",
        "help": "only recordings with this label; may be repeated",
    },
    "--scheduler": {"metavar": "ADDRESS", "help": "share out the work on this Dask cluster"},
    "--track": {"type": int, "default": 0, "metavar": "N", "help": "the audio track to read, counted from 0"},
    "--threads": {"type": int, "metavar": "N", "help": "default: one for each core"},
    "--known": {"action": "append", "metavar": "CLIP", "help": "a clip or a folder that has names; may be repeated"},
    "--catalog": {"metavar": "FILE", "help": "the catalogue, if it is not the one in the index's folder"},
}
OPERANDS = {
    "INDEX": "the index's folder",
    "CLIP": "a sound of 0.5 s or more to look for, or a folder of them",
    "RECORDING": "an audio or video file, or a folder of them",
    "PATH": "an audio or video file, or a folder of them",
    "NAME": "a recording's path, its name as `list` prints it, or a folder of recordings",
    "SPOT": "a spot's name, id or alias (default: all)",
    "OTHER": "an index to copy from",
    "OLD": "the folder or file as it was indexed",
    "NEW": "where it is now",
    "FILE": "an audio or video file",
    "OUTPUT": "the file to write: .wav, .flac, .ogg, .mp3 or .aiff",
}


class Command(NamedTuple):
    #: "module:function" in ``cli``, imported only when it runs. It takes the arguments and ``say``, and returns
    #: False if a search found nothing.
    function: str
    purpose: str
    #: Keys of OPERANDS. Dots after one mean that it can be repeated, and brackets that it can be left out.
    operands: str
    #: Keys of OPTIONS, here or beside the command.
    options: str
    examples: Sequence[str]
    #: Where an option differs from OPTIONS in this command.
    overrides: Mapping[str, Mapping[str, Any]] = {}
