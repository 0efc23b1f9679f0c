"""The arguments of ``update`` and ``spots``."""

from __future__ import annotations

from argparse import BooleanOptionalAction
from typing import Any

from .shared import Command

OPTIONS: dict[str, dict[str, Any]] = {
    "--no-discover": {"action": "store_true", "help": "only search for the spots that the catalogue has"},
    "--look-back": {
        "type": float,
        "metavar": "DAYS",
        "help": "how long ago a new spot's only other airing may be (default: as last time, at first 28)",
    },
    "--new": {"action": "store_true", "help": "only the spots that nobody has looked at"},
    "--add": {"action": "append", "metavar": "CLIP", "help": "add a clip, or a folder of them; may be repeated"},
    "--name": {"metavar": "TEXT", "help": "give the spot this name"},
    "--alias": {"action": "append", "metavar": "TEXT", "help": "add another name, such as a schedule's code"},
    "--ignore": {"action": BooleanOptionalAction, "help": "leave the spots out of reports, or count them again"},
    "--merge": {"action": "store_true", "help": "count all the spots as the first"},
    "--split": {"type": float, "metavar": "SECONDS", "help": "cut the spot in two there"},
    "--trim": {"type": float, "nargs": 2, "metavar": ("START", "END"), "help": "keep these seconds of the spot"},
    "--export": {"metavar": "FILE", "help": "write the spots as .xlsx or .csv, to be labelled"},
    "--read-labels": {"metavar": "FILE", "help": "take names and labels back from such a file"},
    "--transcribe": {"action": "store_true", "help": "write down what is said in each spot; needs tascore[words]"},
    "--model": {"metavar": "NAME", "help": "a Whisper model, or its folder (default: openai/whisper-small)"},
    "--language": {"metavar": "CODE", "help": "such as en or ja (default: made out for each spot)"},
    "--history": {"action": "store_true", "help": "list who changed what, and when"},
    "--undo": {"type": int, "metavar": "CHANGE", "help": "take back the change that has this number in --history"},
    "--user": {"metavar": "NAME", "help": "who makes the change (default: the user who is logged in)"},
}

_REMEMBERED = {"action": BooleanOptionalAction}
COMMANDS = {
    "update": Command(
        "catalog:update",
        "add the new recordings, count every spot in them, and discover new spots",
        "INDEX",
        "--no-discover --look-back --min-duration --max-duration --thorough --quick --catalog --threads --scheduler",
        ["update tv.tas", "update tv.tas --look-back 90 --max-duration 300"],
        {
            "--min-duration": {"default": None, "help": "of a new spot (default: as last time, at first 5)"},
            "--max-duration": {"default": None, "help": "of a new spot (default: as last time, at first 180)"},
            "--thorough": _REMEMBERED | {"help": "from now on, also find noisy, talked-over and partial airings"},
            "--quick": _REMEMBERED | {"help": "from now on, find only clear airings, in far less time"},
        },
    ),
    "spots": Command(
        "spots:spots",
        "list, edit, export or transcribe the spots of the catalogue",
        "INDEX [SPOT...]",
        "--new --airings --format --add --name --label --alias --ignore --merge --split --trim --export --save "
        "--read-labels --encoding --sheet --transcribe --model --language --history --undo --user --catalog",
        [
            "spots tv.tas --new",
            "spots tv.tas --add masters/ --label advertiser=Acme",
            "spots tv.tas spot-0bf5dc --name cola --label category=drinks --alias 004512",
            "spots tv.tas cola cola-2 --merge",
            "spots tv.tas --export spots.xlsx",
            "spots tv.tas --read-labels spots.xlsx",
            "spots tv.tas --transcribe",
        ],
        {
            "--airings": {"help": "print a row for each airing, not for each spot"},
            "--format": {"choices": ("table", "csv", "json")},
            "--label": {"help": "label the spots; NAME= takes a label off; may be repeated"},
            "--save": {"help": "write each spot's sound there, as a WAV file"},
            "--encoding": {"help": "of the file of --read-labels, if it is not made out correctly"},
        },
    ),
}
