"""The arguments of ``review``."""

from __future__ import annotations

from typing import Any

from .shared import Command

OPTIONS: dict[str, dict[str, Any]] = {
    "--port": {"type": int, "metavar": "N", "help": "of this machine (default: 8724, or else any that is free)"},
    "--no-browser": {"action": "store_true", "help": "only print the page's address"},
}

COMMANDS = {
    "review": Command(
        "review:review",
        "open a page to name new spots, settle doubtful airings, and listen",
        "INDEX",
        "--user --port --no-browser --catalog",
        ["review tv.tas", "review tv.tas --user Ann --no-browser"],
        {"--user": {"help": "who makes the changes (default: the user who is logged in)"}},
    ),
}
