"""The arguments of ``discover``."""

from __future__ import annotations

from typing import Any

from .shared import Command

OPTIONS: dict[str, dict[str, Any]] = {
    "--save": {"metavar": "FOLDER", "help": "write each repeat there, as a WAV that serves as a clip"},
    "--around": {"nargs": 2, "metavar": ("RECORDING", "TIME"), "help": "only what was on air then"},
    "--min-duration": {"type": float, "default": 5.0, "metavar": "SECONDS", "help": "default: 5"},
    "--max-duration": {"type": float, "default": 180.0, "metavar": "SECONDS", "help": "default: 180"},
    "--min-airings": {"type": int, "default": 2, "metavar": "N", "help": "default: 2"},
    "--airings": {"action": "store_true", "help": "print a row for each airing, not for each repeat"},
}

COMMANDS = {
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
}
