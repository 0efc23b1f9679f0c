"""The arguments of ``find``, ``search`` and ``cut``."""

from __future__ import annotations

from typing import Any

from .shared import Command

OPTIONS: dict[str, dict[str, Any]] = {
    "--expand-labels": {"action": "store_true", "help": "with --format csv, add a column for each label"},
}

COMMANDS = {
    "find": Command(
        "searching:find",
        "find a clip in recordings, with no index",
        "CLIP RECORDING...",
        "--format --plot --min-score --max-speed-change --min-heard --track --threads",
        ["find spot.wav monday.mp3", "find spot.wav recordings/ --format csv > airings.csv"],
    ),
    "search": Command(
        "searching:search",
        "find every airing of clips in an index",
        "INDEX CLIP...",
        "--format --expand-labels --plot --thorough --quick --min-score --max-speed-change --min-heard --recording "
        "--label --start --end --threads --scheduler",
        [
            "search tv.tas spot.wav",
            "search tv.tas spots/ --thorough --plot airings.png",
            "search tv.tas spot.wav --label station=NHK --start 2026-03-02T18:00",
        ],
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
}
