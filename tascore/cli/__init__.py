"""The command line's arguments and exit status. It loads no numerical library, so that help comes at once."""

from __future__ import annotations

import argparse
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NoReturn

from .. import __version__
from ..errors import AddError, TascoreError
from ..support.tables import printable

FOUND, NOTHING_FOUND, FAILED = 0, 1, 2
# What a shell reports for a program that a signal ended.
INTERRUPTED, PIPE_CLOSED = 128 + signal.SIGINT, 128 + 13

OVERVIEW = """\
examples:
  tascore demo                          see it work, on audio that it makes
  tascore find spot.wav monday.mp3      one look, with no index
  tascore add tv.tas recordings/        index a folder once ...
  tascore search tv.tas spot.wav        ... then search it in milliseconds

Exit status: 0 found, 1 nothing found, 2 error. `tascore COMMAND --help` says more."""


def say(message: object) -> None:
    print(f"tascore: {printable(str(message))}", file=sys.stderr, flush=True)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        say(f"{message}. See `{self.prog} --help`.")
        sys.exit(FAILED)


def _date(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date and time such as 2026-03-02T18:00") from None


def _time(text: str) -> float | datetime:
    try:
        return sum(float(part) * 60**place for place, part in enumerate(reversed(text.split(":", 2))))
    except ValueError:
        return _date(text)


def _label(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    return name, value


OPTIONS: dict[str, dict[str, Any]] = {
    "--format": {"choices": ("table", "csv", "json", "audacity"), "default": "table", "help": "default: table"},
    "--plot": {"metavar": "FILE", "help": "also save a timeline of the airings, as .png, .pdf or .svg"},
    "--thorough": {"action": "store_true", "help": "also find noisy, talked-over and partial airings"},
    "--min-score": {"type": float, "metavar": "S", "help": "from 0 to 1; lower shows near misses (default: by clip)"},
    "--max-speed-change": {"type": float, "default": 0.0, "metavar": "SHARE", "help": "0.05 allows 5 %% either way"},
    "--recording": {"action": "append", "metavar": "NAME", "help": "search only this one; may be repeated"},
    "--start": {
        "type": _time,
        "metavar": "TIME",
        "help": "only airings from h:mm:ss into each recording, or a date and time",
    },
    "--end": {"type": _time, "metavar": "TIME", "help": "only airings that start before this"},
    "--start-time": {"type": _date, "metavar": "DATE", "help": "when the audio began, such as 2026-03-02T18:00"},
    "--time-pattern": {"metavar": "FORMAT", "help": "read start times from the names, such as %%Y%%m%%d_%%H%%M"},
    "--label": {"type": _label, "action": "append", "metavar": "NAME=VALUE", "help": "for matches to carry"},
    "--track": {"type": int, "default": 0, "metavar": "N", "help": "the audio track to read, counted from 0"},
    "--threads": {"type": int, "metavar": "N", "help": "default: one for each core"},
    "--input": {"required": True, "metavar": "SOURCE", "help": "a file, a stream's URL, or - for standard input"},
    "--retries": {"type": int, "metavar": "N", "help": "stop after N failed reconnections in a row (default: never)"},
}
OPERANDS = {
    "INDEX": "the index's folder",
    "CLIP": "a sound of 1 s or more to look for, or a folder of them",
    "RECORDING": "an audio or video file, or a folder of them",
    "PATH": "an audio or video file, or a folder of them",
    "NAME": "a recording's path, or its name as `list` prints it",
    "OTHER": "an index to copy from",
}
# Each command's purpose, operands, options and examples.
COMMANDS = {
    "find": (
        "find a clip in recordings, with no index",
        "CLIP RECORDING...",
        "--format --plot --min-score --max-speed-change --track --threads",
        ["find spot.wav monday.mp3", "find spot.wav recordings/ --format csv > airings.csv"],
    ),
    "add": (
        "index recordings, creating the index if need be; unchanged files are skipped",
        "INDEX PATH...",
        "--start-time --time-pattern --label --track --threads",
        ["add tv.tas recordings/", "add tv.tas nhk/ --time-pattern %Y%m%d_%H%M --label station=NHK"],
    ),
    "search": (
        "find every airing of clips in an index",
        "INDEX CLIP...",
        "--format --plot --thorough --min-score --max-speed-change --recording --start --end --threads",
        ["search tv.tas spot.wav", "search tv.tas spots/ --thorough --plot airings.png"],
    ),
    "list": ("list the recordings in an index", "INDEX", "--format", ["list tv.tas"]),
    "remove": ("remove recordings from an index", "INDEX NAME...", "", ["remove tv.tas recordings/monday.mp3"]),
    "merge": (
        "copy other indexes into INDEX, creating it if need be",
        "INDEX OTHER...",
        "",
        ["merge 2026.tas january.tas february.tas"],
    ),
    "verify": ("check every byte of an index", "INDEX", "", ["verify tv.tas"]),
    "monitor": (
        "watch live audio, and print each airing as it ends",
        "CLIP...",
        "--input --format --min-score --start-time --track --retries",
        ["monitor spots/ --input http://radio.example/live.mp3", "monitor spot.wav --input - < capture.mp3"],
    ),
    "demo": ("make a short broadcast, index it and search it", "", "", ["demo"]),
}


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="tascore", description="Find every airing of a clip in hours of audio.", epilog=OVERVIEW)
    parser.add_argument("--version", action="version", version=f"tascore {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, (purpose, operands, options, examples) in COMMANDS.items():
        epilog = "\n  tascore ".join(["examples:", *examples])
        command = commands.add_parser(
            name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.", epilog=epilog
        )
        for operand in operands.split():
            word = operand.rstrip(".")
            command.add_argument(
                word.lower(), metavar=word, nargs="+" if word != operand else None, help=OPERANDS[word]
            )
        for flag in options.split():
            narrowed = {"choices": ("table", "csv", "json")} if (name, flag) == ("list", "--format") else {}
            command.add_argument(flag, **{**OPTIONS[flag], **narrowed})
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = make_parser().parse_args(argv)
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    try:
        from . import commands

        is_found = commands.run(arguments, say)
        sys.stdout.flush()
        return FOUND if is_found else NOTHING_FOUND
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except AddError as error:
        for failure in error.failures.values():
            say(failure)
        say(str(error).splitlines()[0])
    except (TascoreError, OSError) as error:
        say(error)
    except Exception as error:
        # Python's own status for this would be 1, which a script would read as "nothing found".
        say(f"unexpected {error!r}; please report it.")
    return FAILED
