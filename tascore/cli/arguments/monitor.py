"""The arguments of ``monitor``."""

from __future__ import annotations

from typing import Any

from .shared import Command

OPTIONS: dict[str, dict[str, Any]] = {
    "--input": {"required": True, "metavar": "SOURCE", "help": "a file, a stream's URL, or - for standard input"},
    "--retries": {"type": int, "metavar": "N", "help": "stop after N failed reconnections in a row (default: never)"},
    "--strict-certificate": {"action": "store_true", "help": "refuse an https server whose certificate is not valid"},
}

COMMANDS = {
    "monitor": Command(
        "commands:monitor",
        "watch live audio, and print each airing as it ends",
        "CLIP...",
        "--input --format --min-score --min-heard --start-time --track --retries --strict-certificate",
        ["monitor spots/ --input http://radio.example/live.mp3", "monitor spot.wav --input - < capture.mp3"],
        {"--track": {"default": None, "help": "the audio track to read, counted from 0 (default: the station's own)"}},
    ),
}
