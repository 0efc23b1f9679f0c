"""Times as people write them."""

from __future__ import annotations

import os
import re
from datetime import datetime

from ..errors import SettingError
from . import checks

_DIRECTIVES = {
    "Y": r"\d{4}",
    "j": r"\d{3}",
    "f": r"\d{1,6}",
    "z": r"(?:Z|[+-]\d\d:?\d\d)",
    "%": "%",
    **dict.fromkeys("ymdHIMS", r"\d\d"),
    **dict.fromkeys("aAbBp", r"[^\W\d_]+"),
}


def clock(seconds: float) -> str:
    """Format as h:mm:ss.ss."""
    minutes, hundredths = divmod(round(seconds * 100), 6000)
    return f"{minutes // 60}:{minutes % 60:02}:{hundredths / 100:05.2f}"


class TimePattern:
    """A ``strptime`` format, looked for anywhere in a file's path."""

    def __init__(self, pattern: str) -> None:
        checks.instance("time_pattern", pattern, str)
        directives = re.findall("%(.?)", pattern)
        if not set(directives) <= set(_DIRECTIVES) or not set(directives) & set("Yy"):
            known = " ".join(f"%{letter}" for letter in _DIRECTIVES)
            raise SettingError(f"time_pattern is {pattern!r}; it needs a year, and may use {known}.")
        self._pattern = pattern
        body = re.sub("%(.)|.", lambda found: _DIRECTIVES[found[1]] if found[1] else re.escape(found[0]), pattern)
        self._regex = re.compile(rf"(?<!\d)(?=({body}))")

    def parse(self, name: str) -> datetime:
        # The last one is the file's own; an earlier one would be its folder's.
        for text in reversed(self._regex.findall(name.replace(os.sep, "/"))):
            try:
                return datetime.strptime(text, self._pattern)
            except (ValueError, re.error):
                continue
        raise SettingError(f"{name} has no date and time of the form {self._pattern!r} in its name.")
