"""Times as people write them."""

from __future__ import annotations

import functools
import numbers
import os
import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from typing import Any, TypeAlias
from zoneinfo import ZoneInfo, available_timezones

from ..errors import SettingError, WrongTypeError

#: A distance into a recording, or a time by the wall clock. Either may be text.
Time: TypeAlias = float | timedelta | datetime | date | str | None

_EPOCH = datetime(1970, 1, 1)
_DIRECTIVES = {
    "Y": r"\d{4}",
    "j": r"\d{3}",
    "f": r"\d{1,6}",
    "z": r"(?:Z|[+-]\d\d:?\d\d)",
    # From 1973 on, and perhaps with the milliseconds.
    "s": r"(?:\d{12,13}|\d{9,10})(?!\d)",
    "%": "%",
    **dict.fromkeys("ymdHIMS", r"\d\d"),
    **dict.fromkeys("aAbBp", r"[^\W\d_]+"),
}


def clock(seconds: float) -> str:
    """Format as h:mm:ss.ss."""
    minutes, hundredths = divmod(round(seconds * 100), 6000)
    return f"{minutes // 60}:{minutes % 60:02}:{hundredths / 100:05.2f}"


def _parse_date(text: str) -> datetime:
    """Read ISO 8601, also with slashes or without leading zeros."""
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    padded = re.sub(r"(?<![\d.])\d(?!\d)", r"0\g<0>", text.replace("/", "-"))
    return datetime.fromisoformat(re.sub(r" ?UTC$", "Z", padded))


def _numpy_kind(value: Any) -> str | None:
    """NumPy's letter for the value's type: M for a datetime64, and m for a timedelta64."""
    return getattr(getattr(value, "dtype", None), "kind", None)


def as_datetime(name: str, value: Any) -> datetime:
    if _numpy_kind(value) == "M":
        value = str(value)
    if isinstance(value, str):
        try:
            return _parse_date(value.strip())
        except ValueError:
            raise SettingError(
                f"{name} is {value[:80]!r}; it must be a date and time such as '2026-03-02 18:00'."
            ) from None
    if not isinstance(value, date):
        raise WrongTypeError(f"{name} must be a datetime, or text like '2026-03-02 18:00', not {type(value).__name__}.")
    # pandas' NaT is a datetime that is not equal to itself.
    if value != value:
        raise SettingError(f"{name} is {value}, which is not a time.")
    return value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)


def as_time(name: str, value: Any) -> float | datetime:
    """Return seconds, or a time by the wall clock. Text with no date is seconds, m:ss or h:mm:ss."""
    if _numpy_kind(value) == "m":
        value = value.astype("timedelta64[us]").item()
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return float(max(-1e300, min(value, 1e300)) if isinstance(value, int) else value)
    try:
        if isinstance(value, str):
            with suppress(ValueError):
                parts = reversed(value.strip().removeprefix("-").split(":", 2))
                seconds = sum(float(part) * 60**place for place, part in enumerate(parts))
                return -seconds if value.strip().startswith("-") else seconds
        return as_datetime(name, value)
    except SettingError as error:
        shown = repr(value[:80]) if isinstance(value, str) else f"a {type(value).__name__}"
        raise type(error)(
            f"{name} is {shown}; it must be seconds, h:mm:ss, or a date and time such as '2026-03-02 18:00'."
        ) from None


@functools.lru_cache(maxsize=1024)
def zone_named(name: str) -> ZoneInfo | None:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None


def name_of_zone(zone: tzinfo | None) -> str | None:
    """The IANA name, from zoneinfo or pytz. A bare offset has none."""
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    return name if isinstance(name, str) else None


def text_of_zone(zone: tzinfo) -> str | None:
    """Text that :func:`as_zone` reads as this zone, if there is any."""
    if (name := name_of_zone(zone)) and zone_named(name):
        return name
    offset = zone.utcoffset(None)
    if offset is None or offset % timedelta(minutes=1) or abs(offset) >= timedelta(hours=20):
        return None
    return _EPOCH.replace(tzinfo=timezone(offset)).isoformat()[-6:]


def as_zone(value: Any) -> tzinfo:
    if isinstance(value, tzinfo):
        return zone_named(name_of_zone(value) or "") or value
    if not isinstance(value, str):
        raise WrongTypeError(f"timezone must be a name such as 'Asia/Tokyo', not {type(value).__name__}.")
    if offset := re.fullmatch(r"(?:UTC)?([+-])([01]?\d)(?::?([0-5]\d))?", value):
        sign, hours, minutes = offset.groups("0")
        distance = timedelta(hours=int(hours), minutes=int(minutes))
        return timezone(-distance if sign == "-" else distance)
    if zone := zone_named(value):
        return zone
    import difflib

    spellings = {part.lower(): name for name in sorted(available_timezones()) for part in (name, name.split("/")[-1])}
    close = difflib.get_close_matches(value[:80].lower().replace(" ", "_"), spellings, n=1, cutoff=0.8)
    example = spellings[close[0]] if close else "Asia/Tokyo"
    raise SettingError(
        f"timezone is {value[:80]!r}, which is no known zone; give an IANA name such as {example!r}, "
        "or an offset such as '+09:00'."
    )


def readings(local: datetime, zone: tzinfo) -> list[datetime]:
    """The instants at which the zone's clocks show this: two as summer time ends, and none as it begins."""
    first, second = (local.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.utcoffset() == second.utcoffset():
        return [first]
    return [first, second] if first.timestamp() < second.timestamp() else []


def later(time: datetime, seconds: float) -> datetime:
    """Add real seconds. Adding a timedelta would count on the clock's face, which summer time moves."""
    if time.tzinfo is None:
        return time + timedelta(seconds=seconds)
    return (time.astimezone(UTC) + timedelta(seconds=seconds)).astimezone(time.tzinfo)


def instant(time: datetime, zone: tzinfo | None = None) -> float:
    """Seconds since 1970. A time with no zone is read in ``zone``, or else as if it were UTC."""
    if time.tzinfo is not None:
        return time.timestamp()
    return time.replace(tzinfo=zone).timestamp() if zone else (time - _EPOCH).total_seconds()


def _regex_of(pattern: str) -> str:
    return re.sub("%(.)|.", lambda found: _DIRECTIVES[found[1]] if found[1] else re.escape(found[0]), pattern)


class TimePattern:
    """A ``strptime`` format, looked for anywhere in a file's path."""

    def __init__(self, pattern: str) -> None:
        if not isinstance(pattern, str):
            raise WrongTypeError(f"time_pattern must be of type str, not {type(pattern).__name__}.")
        directives = re.findall("%(.?)", pattern)
        if not set(directives) <= set(_DIRECTIVES) or not set(directives) & set("Yys"):
            known = " ".join(f"%{letter}" for letter in _DIRECTIVES)
            raise SettingError(f"time_pattern is {pattern!r}; it needs a year or %s, and may use {known}.")
        self.text = pattern
        body = _regex_of(pattern)
        # Seconds that the pattern leaves out are still part of the time, and no mark of a station.
        seconds = r"(?:[0-5]\d(?!\d))?" if pattern.endswith("%H%M") else ""
        self._regex = re.compile(rf"(?<!\d)(?=({body})({seconds}))")
        self._counts_seconds = "s" in directives
        before_count = _regex_of(pattern.partition("%s")[0]) if self._counts_seconds else ""
        self._regex_of_count = re.compile(f"^{before_count}({_DIRECTIVES['s']})")
        #: Whether the names give the hour and nothing finer.
        self.ends_at_hour = bool(set(directives) & set("HI")) and not set(directives) & set("MSs")
        #: Whether the names give true instants, which need no zone.
        self.has_zone = self._counts_seconds or "z" in directives
        #: The seconds to which a name rounds its time. A logger that names the hour starts within a minute of it.
        self.precision = 1.0 if self._counts_seconds or "S" in directives else 60.0

    def find(self, name: str) -> tuple[datetime, str] | None:
        """Return the time in a path, and the text that gave it."""
        # The last one is the file's own; an earlier one would be its folder's.
        for text, seconds in reversed(self._regex.findall(name.replace(os.sep, "/"))):
            with suppress(ValueError, re.error):
                return self._read(text), text + seconds
        return None

    def _read(self, text: str) -> datetime:
        if not self._counts_seconds:
            return datetime.strptime(text, self.text)
        digits = self._regex_of_count.findall(text)[0]
        has_milliseconds = len(digits) > 10
        seconds = int(digits) / 1000 if has_milliseconds else int(digits)
        return (_EPOCH + timedelta(seconds=seconds)).replace(tzinfo=UTC)

    def parse(self, name: str) -> tuple[datetime, str]:
        if found := self.find(name):
            return found
        fitting = _pattern_that_fits(name)
        time = datetime(2026, 3, 2, 18, tzinfo=UTC)
        # Not every system's strftime knows %s.
        example = time.strftime(self.text.replace("%s", f"{time.timestamp():.0f}"))
        advice = f"{fitting!r} would fit it" if fitting else f"that pattern fits a name such as {example!r}"
        raise SettingError(f"{name} has no date and time of the form {self.text!r} in its name; {advice}.")


@functools.lru_cache(maxsize=256)
def pattern_of(text: str) -> TimePattern:
    return TimePattern(text)


def _pattern_that_fits(name: str) -> str | None:
    if re.search(r"(?<!\d)1\d{9}(\d{3})?(?!\d)", os.path.basename(name)):
        return "%s"
    gap = r"([^\d%]{0,4})"
    pair = r"\d\d"
    year_first = r"(?<!\d)(?:19|20)\d\d" + 2 * (gap + pair)
    day_first = r"(?<!\d)" + 2 * (pair + gap) + r"20\d\d"
    time = rf"(?:{gap}{pair}(?:{gap}{pair}(?:{gap}{pair})?)?)?"
    for date_regex, letters in ((year_first, "YmdHMS"), (day_first, "dmYHMS")):
        for found in reversed(list(re.finditer(date_regex + time, name.replace(os.sep, "/")))):
            gaps = ["", *(text for text in found.groups() if text is not None)]
            pattern = "".join(f"{text}%{letter}" for text, letter in zip(gaps, letters, strict=False))
            if TimePattern(pattern).find(name):
                return pattern
    return None
