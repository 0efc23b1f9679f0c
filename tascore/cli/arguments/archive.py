"""The arguments of the commands that keep an index."""

from __future__ import annotations

from typing import Any

from .shared import Command

OPTIONS: dict[str, dict[str, Any]] = {
    "--time-pattern": {"metavar": "FORMAT", "help": "read start times from the names, such as %%Y%%m%%d_%%H%%M"},
    "--timezone": {"metavar": "ZONE", "help": "the zone of those times, such as Asia/Tokyo or +09:00"},
    "--consecutive": {
        "action": "store_true",
        "default": None,
        "help": "the files follow each other in the order of their names",
    },
}

COMMANDS = {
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
        {
            "--label": {"help": "for matches to carry; files with the same station= are one station"},
            "--track": {"default": None},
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
    "upgrade": Command(
        "archive:upgrade",
        "give an index of an earlier release what quick searches need",
        "INDEX",
        "",
        ["upgrade tv.tas"],
    ),
    "verify": Command("archive:verify", "check every byte of an index", "INDEX", "", ["verify tv.tas"]),
}
