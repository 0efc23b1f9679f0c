"""The command line's arguments and exit status. It loads no numerical library, so that help comes at once."""

from __future__ import annotations

import argparse
import io
import os
import signal
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any, NamedTuple, NoReturn

from ..errors import SettingError, TascoreError
from ..support import times
from ..support.tables import printable
from ..version import __version__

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


def _read_with(parse: Callable[[str, str], object]) -> Callable[[str], object]:
    def read(text: str) -> object:
        try:
            return parse("this", text)
        except SettingError as error:
            raise argparse.ArgumentTypeError(str(error).rstrip(".")) from None

    return read


_date, _time = _read_with(times.as_datetime), _read_with(times.as_time)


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
    "--min-heard": {"type": float, "metavar": "SECONDS", "help": "any part of a clip this long counts"},
    "--expand-labels": {"action": "store_true", "help": "with --format csv, add a column for each label"},
    "--recording": {"action": "append", "metavar": "NAME", "help": "only this one, or this folder; may be repeated"},
    "--start": {
        "type": _time,
        "metavar": "TIME",
        "help": "only airings from h:mm:ss into each recording, or a date and time",
    },
    "--end": {"type": _time, "metavar": "TIME", "help": "only airings that start before this"},
    "--start-time": {"type": _date, "metavar": "DATE", "help": "when the audio began, such as 2026-03-02T18:00"},
    "--time-pattern": {"metavar": "FORMAT", "help": "read start times from the names, such as %%Y%%m%%d_%%H%%M"},
    "--timezone": {"metavar": "ZONE", "help": "the zone of those times, such as Asia/Tokyo or +09:00"},
    "--consecutive": {"action": "store_true", "help": "the files follow each other in the order of their names"},
    "--label": {
        "type": _label,
        "action": "append",
        "metavar": "NAME=VALUE",
        "help": "only recordings with this label; may be repeated",
    },
    "--scheduler": {"metavar": "ADDRESS", "help": "share out the work on this Dask cluster"},
    "--track": {"type": int, "default": 0, "metavar": "N", "help": "the audio track to read, counted from 0"},
    "--threads": {"type": int, "metavar": "N", "help": "default: one for each core"},
    "--save": {"metavar": "FOLDER", "help": "write each repeat there, as a WAV that serves as a clip"},
    "--known": {"action": "append", "metavar": "CLIP", "help": "a clip or a folder that has names; may be repeated"},
    "--around": {"nargs": 2, "metavar": ("RECORDING", "TIME"), "help": "only what was on air then"},
    "--min-duration": {"type": float, "default": 5.0, "metavar": "SECONDS", "help": "default: 5"},
    "--max-duration": {"type": float, "default": 180.0, "metavar": "SECONDS", "help": "default: 180"},
    "--min-airings": {"type": int, "default": 2, "metavar": "N", "help": "default: 2"},
    "--airings": {"action": "store_true", "help": "print a row for each airing, not for each repeat"},
    "--input": {"required": True, "metavar": "SOURCE", "help": "a file, a stream's URL, or - for standard input"},
    "--retries": {"type": int, "metavar": "N", "help": "stop after N failed reconnections in a row (default: never)"},
    "--output": {"default": "report.html", "metavar": "FILE", "help": "the page to write (default: report.html)"},
    "--title": {"metavar": "TEXT", "help": "the page's heading"},
    "--by": {
        "default": "clip,station",
        "metavar": "NAMES",
        "help": "group the printed tally by clip, station, date, weekday, hour, daypart or a label "
        "(default: clip,station)",
    },
    "--daypart": {
        "type": _label,
        "action": "append",
        "metavar": "NAME=TIMES",
        "help": "such as drive=6:00-10:00; may be repeated",
    },
    "--max-gap": {
        "type": float,
        "default": 30.0,
        "metavar": "SECONDS",
        "help": "a longer gap ends a break (default: 30)",
    },
    "--tables": {"metavar": "FOLDER", "help": "also save tally.csv, breaks.csv and audit.csv there"},
    "--review": {"metavar": "FILE", "help": "apply the decisions that a page saved"},
    "--schedule": {"metavar": "FILE", "help": "audit these bookings: a CSV file or an Excel workbook"},
    "--tolerance": {
        "type": float,
        "default": 300.0,
        "metavar": "SECONDS",
        "help": "how early or late a booked spot may air (default: 300)",
    },
    "--column": {
        "type": _label,
        "action": "append",
        "metavar": "NAME=HEADING",
        "help": "the schedule's heading for clip, station, date or time; may be repeated",
    },
    "--day-first": {"action": "store_true", "help": "03/04/2026 in the schedule is 3 April"},
    "--month-first": {"action": "store_true", "help": "03/04/2026 in the schedule is 4 March"},
    "--encoding": {"metavar": "NAME", "help": "the schedule's, if it is not made out correctly"},
    "--sheet": {"metavar": "NAME", "help": "the workbook's sheet to read"},
    "--report": {"metavar": "FILE", "help": "also write the findings as a page, such as demo.html"},
}
OPERANDS = {
    "INDEX": "the index's folder",
    "CLIP": "a sound of 0.5 s or more to look for, or a folder of them",
    "RECORDING": "an audio or video file, or a folder of them",
    "PATH": "an audio or video file, or a folder of them",
    "NAME": "a recording's path, its name as `list` prints it, or a folder of recordings",
    "OTHER": "an index to copy from",
    "OLD": "the folder or file as it was indexed",
    "NEW": "where it is now",
    "FILE": "an audio or video file",
    "OUTPUT": "the file to write: .wav, .flac, .ogg, .mp3 or .aiff",
}


class Command(NamedTuple):
    #: "module:function" in this package, imported only when it runs. It takes the arguments and ``say``, and returns
    #: False if a search found nothing.
    function: str
    purpose: str
    #: Keys of OPERANDS. Dots after one mean that it can be repeated, and brackets that it can be left out.
    operands: str
    #: Keys of OPTIONS.
    options: str
    examples: Sequence[str]
    #: Where an option differs from OPTIONS in this command.
    overrides: Mapping[str, Mapping[str, Any]] = {}


COMMANDS = {
    "find": Command(
        "searching:find",
        "find a clip in recordings, with no index",
        "CLIP RECORDING...",
        "--format --plot --min-score --max-speed-change --min-heard --track --threads",
        ["find spot.wav monday.mp3", "find spot.wav recordings/ --format csv > airings.csv"],
    ),
    "add": Command(
        "archive:add",
        "index recordings, creating the index if need be; unchanged files are skipped",
        "INDEX PATH...",
        "--start-time --time-pattern --timezone --consecutive --label --track --threads --scheduler",
        [
            "add tv.tas recordings/",
            "add tv.tas nhk/ --time-pattern %Y%m%d_%H%M --timezone Asia/Tokyo --label station=NHK",
            "add tv.tas segments/ --consecutive",
        ],
        {"--label": {"help": "for matches to carry; files with the same station= are one station"}},
    ),
    "search": Command(
        "searching:search",
        "find every airing of clips in an index",
        "INDEX CLIP...",
        "--format --expand-labels --plot --thorough --min-score --max-speed-change --min-heard --recording --label "
        "--start --end --threads --scheduler",
        [
            "search tv.tas spot.wav",
            "search tv.tas spots/ --thorough --plot airings.png",
            "search tv.tas spot.wav --label station=NHK --start 2026-03-02T18:00",
        ],
    ),
    "discover": Command(
        "discover:discover",
        "find every spot that aired again and again, with no clip",
        "INDEX",
        "--save --known --around --min-duration --max-duration --min-airings --airings --format --plot --recording "
        "--label --start --end --threads --scheduler",
        [
            "discover tv.tas --save spots/",
            "discover tv.tas --known spots/ --start 2026-03-09 --airings --format csv > airings.csv",
            "discover tv.tas --around monday.mp3 3:20",
        ],
    ),
    "report": Command(
        "report:report",
        "write a page of findings to read and review, for clips or, with none, for whatever repeats",
        "INDEX [CLIP...]",
        "--output --title --by --daypart --max-gap --format --tables --review --schedule --tolerance --column "
        "--day-first --month-first --encoding --sheet --thorough --min-score --max-speed-change --min-heard "
        "--recording --label --start --end --threads",
        [
            "report tv.tas",
            "report tv.tas spots/ --schedule booked.xlsx --output march.html",
            "report tv.tas spots/ --review review.csv --by clip,daypart --format csv > tally.csv",
        ],
        {"--format": {"choices": ("table", "csv", "json"), "help": "of the printed tally (default: table)"}},
    ),
    "cut": Command(
        "cutting:cut",
        "cut a clip out of a recording",
        "FILE OUTPUT",
        "--start --end --track",
        ["cut monday.mp3 spot.wav --start 3:20 --end 3:50"],
        {
            "--start": {"type": str, "help": "seconds or h:mm:ss into the file (default: its start)"},
            "--end": {"type": str, "help": "the same (default: its end)"},
        },
    ),
    "list": Command(
        "archive:list_recordings",
        "list the recordings in an index, with their joins and gaps",
        "INDEX",
        "--format",
        ["list tv.tas"],
        {"--format": {"choices": ("table", "csv", "json")}},
    ),
    "remove": Command(
        "archive:remove",
        "remove recordings from an index",
        "INDEX NAME...",
        "",
        ["remove tv.tas recordings/monday.mp3", "remove tv.tas recordings/2025/"],
    ),
    "relink": Command(
        "archive:relink",
        "tell an index that its recordings have moved",
        "INDEX OLD NEW",
        "",
        ["relink tv.tas /old/recordings /mnt/archive/recordings"],
    ),
    "merge": Command(
        "archive:merge",
        "copy other indexes into INDEX, creating it if need be",
        "INDEX OTHER...",
        "",
        ["merge 2026.tas january.tas february.tas"],
    ),
    "verify": Command("archive:verify", "check every byte of an index", "INDEX", "", ["verify tv.tas"]),
    "monitor": Command(
        "commands:monitor",
        "watch live audio, and print each airing as it ends",
        "CLIP...",
        "--input --format --min-score --min-heard --start-time --track --retries",
        ["monitor spots/ --input http://radio.example/live.mp3", "monitor spot.wav --input - < capture.mp3"],
    ),
    "demo": Command(
        "commands:demo",
        "make a short broadcast, index it and search it",
        "",
        "--report",
        ["demo", "demo --report demo.html"],
    ),
}


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="tascore", description="Find every airing of a clip in hours of audio.", epilog=OVERVIEW)
    parser.add_argument("--version", action="version", version=f"tascore {__version__}")
    parsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, command in COMMANDS.items():
        purpose, epilog = command.purpose, "\n  tascore ".join(["examples:", *command.examples])
        own = parsers.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.", epilog=epilog)
        for operand in command.operands.split():
            word = operand.strip("[].")
            nargs = "*" if operand.startswith("[") else "+" if word != operand else None
            own.add_argument(word.lower(), metavar=word, nargs=nargs, help=OPERANDS[word])
        for flag in command.options.split():
            own.add_argument(flag, **{**OPTIONS[flag], **command.overrides.get(flag, {})})
    return parser


def _run(arguments: argparse.Namespace) -> bool:
    if isinstance(sys.stdout, io.TextIOWrapper):
        is_data = getattr(arguments, "format", "table") != "table"
        sys.stdout.reconfigure(encoding="utf-8" if is_data else None, errors="backslashreplace")
    module, function = COMMANDS[arguments.command].function.split(":")
    try:
        return getattr(import_module(f".{module}", __name__), function)(arguments, say)
    finally:
        sys.stdout.flush()


def main(argv: Sequence[str] | None = None) -> int:
    arguments = make_parser().parse_args(argv)
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    try:
        return FOUND if _run(arguments) else NOTHING_FOUND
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
