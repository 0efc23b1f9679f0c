"""The arguments of ``report`` and ``demo``."""

from __future__ import annotations

from typing import Any

from .shared import Command, label

OPTIONS: dict[str, dict[str, Any]] = {
    "--output": {"default": "report.html", "metavar": "FILE", "help": "the page to write (default: report.html)"},
    "--title": {"metavar": "TEXT", "help": "the page's heading"},
    "--by": {
        "default": "clip,station",
        "metavar": "NAMES",
        "help": "group the printed tally by clip, station, date, week, month, weekday, hour, daypart or a label "
        "(default: clip,station)",
    },
    "--daypart": {
        "type": label,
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
    "--tables": {"metavar": "FOLDER", "help": "also save the tally, breaks, airings, audit and delivery there, as CSV"},
    "--review": {"metavar": "FILE", "help": "apply the decisions that a page saved"},
    "--schedule": {"metavar": "FILE", "help": "audit these bookings: a CSV file, a printed log or an Excel workbook"},
    "--tolerance": {
        "type": float,
        "default": 300.0,
        "metavar": "SECONDS",
        "help": "how long before or after an exact time a spot may air (default: 300)",
    },
    "--grace": {
        "type": float,
        "default": 2.0,
        "metavar": "SECONDS",
        "help": "how much of each end of a spot may go unheard before it is cut short (default: 2)",
    },
    "--day-start": {"metavar": "TIME", "help": "when the schedule's broadcast day begins, such as 05:00"},
    "--column": {
        "type": label,
        "action": "append",
        "metavar": "NAME=HEADING",
        "help": "the schedule's heading for clip, station, date, time, end_time, spots and so on; may be repeated",
    },
    "--day-first": {"action": "store_true", "help": "03/04/2026 in the schedule is 3 April"},
    "--month-first": {"action": "store_true", "help": "03/04/2026 in the schedule is 4 March"},
    "--encoding": {"metavar": "NAME", "help": "the schedule's, if it is not made out correctly"},
    "--sheet": {"metavar": "NAME", "help": "the workbook's sheet to read"},
    "--report": {"metavar": "FILE", "help": "also write the findings as a page, such as demo.html"},
}

COMMANDS = {
    "report": Command(
        "report:report",
        "write a page of findings to read and review, for clips or, with none, for the catalogue or whatever repeats",
        "INDEX [CLIP...]",
        "--output --title --by --daypart --max-gap --format --tables --review --schedule --tolerance --grace "
        "--day-start --column --day-first --month-first --encoding --sheet --known --thorough --quick --min-score "
        "--max-speed-change --min-heard --recording --label --start --end --threads --catalog",
        [
            "report tv.tas",
            "report tv.tas --known spots/",
            "report tv.tas spots/ --schedule booked.xlsx --output march.html",
            "report tv.tas spots/ --review review.csv --by clip,daypart --format csv > tally.csv",
        ],
        {"--format": {"choices": ("table", "csv", "json"), "help": "of the printed tally (default: table)"}},
    ),
    "demo": Command(
        "commands:demo",
        "make a short broadcast, index it and search it",
        "",
        "--report",
        ["demo", "demo --report demo.html"],
    ),
}
