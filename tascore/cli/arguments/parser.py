"""One parser for all the commands, and the way from its result to the command's function."""

from __future__ import annotations

import argparse
import io
import sys
from importlib import import_module
from typing import Any, NoReturn

from ...version import __version__
from ..status import FAILED, say
from . import archive, catalog, discover, monitor, report, review, searching, shared

OVERVIEW = """\
examples:
  tascore demo                          see it work, on audio that it makes
  tascore find spot.wav monday.mp3      one look, with no index
  tascore add tv.tas recordings/        index a folder once ...
  tascore search tv.tas spot.wav        ... then search it in milliseconds

Exit status: 0 found, 1 nothing found, 2 error. `tascore COMMAND --help` says more."""

_FAMILIES = archive, searching, discover, catalog, review, report, monitor
COMMANDS = {name: command for family in _FAMILIES for name, command in family.COMMANDS.items()}
OPTIONS = {flag: option for family in (shared, *_FAMILIES) for flag, option in family.OPTIONS.items()}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        say(f"{message}. See `{self.prog} --help`.")
        sys.exit(FAILED)


def _nargs(operand: str) -> str | None:
    if operand.startswith("["):
        return "*"
    return "+" if operand.endswith("...") else None


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="tascore", description="Find every airing of a clip in hours of audio.", epilog=OVERVIEW)
    parser.add_argument("--version", action="version", version=f"tascore {__version__}")
    parsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, command in COMMANDS.items():
        purpose = command.purpose
        epilog = "\n  tascore ".join(["examples:", *command.examples])
        own = parsers.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.", epilog=epilog)
        for operand in command.operands.split():
            word = operand.strip("[].")
            own.add_argument(word.lower(), metavar=word, nargs=_nargs(operand), help=shared.OPERANDS[word])
        for flag in command.options.split():
            own.add_argument(flag, **{**OPTIONS[flag], **command.overrides.get(flag, {})})
    return parser


def run(arguments: argparse.Namespace) -> bool:
    if isinstance(sys.stdout, io.TextIOWrapper):
        is_data = getattr(arguments, "format", "table") != "table"
        sys.stdout.reconfigure(encoding="utf-8" if is_data else None, errors="backslashreplace")
    module, function = COMMANDS[arguments.command].function.split(":")
    try:
        return getattr(import_module(f"..{module}", __package__), function)(arguments, say)
    finally:
        sys.stdout.flush()
