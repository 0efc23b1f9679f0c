"""How a catalogue searches and discovers. It remembers this, so that all the weeks of a study are counted alike."""

from __future__ import annotations

import json
from datetime import timedelta
from typing import Any, NamedTuple

from ..discovery.limits import Limits
from ..errors import SettingError
from ..support import checks
from .database import Connection, Database, save_setting, setting

#: SQLite and JSON can store this, unlike infinity.
MAX_LOOK_BACK_DAYS = 1e6
MIN_AIRINGS = 2


class Method(NamedTuple):
    thorough: bool = False
    quick: bool = False
    #: In days.
    look_back: float = 28.0
    #: In seconds.
    min_duration: float = 5.0
    max_duration: float = 180.0

    @property
    def limits(self) -> Limits:
        return Limits(self.min_duration, self.max_duration, MIN_AIRINGS)

    def searches_like(self, other: Method) -> bool:
        return (self.thorough, self.quick) == (other.thorough, other.quick)

    def discovers_more_than(self, other: Method) -> bool:
        is_wider = self.min_duration < other.min_duration or self.max_duration > other.max_duration
        return is_wider or self.look_back > other.look_back


def stored(db: Connection) -> Method:
    return Method(**json.loads(setting(db, "method") or "{}"))


def _changed(method: Method, wishes: dict[str, Any]) -> Method:
    given = {name: value for name, value in wishes.items() if value is not None}
    if given.get("thorough") and given.get("quick"):
        raise SettingError("A search is quick or thorough, not both.")
    if given.get("thorough") or given.get("quick"):
        method = method._replace(thorough=False, quick=False)
    if isinstance(given.get("look_back"), timedelta):
        given["look_back"] /= timedelta(days=1)
    method = method._replace(**given)
    limits = method.limits
    return Method(
        thorough=bool(method.thorough),
        quick=bool(method.quick),
        look_back=min(checks.number("look_back", method.look_back, 0), MAX_LOOK_BACK_DAYS),
        min_duration=float(limits.min_duration),
        max_duration=float(limits.max_duration),
    )


def choose(database: Database, **wishes: Any) -> None:
    """Store the settings that are not None, and mark the work that they outdate as not done."""
    with database.reading() as db:
        old = stored(db)
    if _changed(old, wishes) == old:
        return
    with database.writing() as db:
        old = stored(db)
        new = _changed(old, wishes)
        save_setting(db, "method", json.dumps(new._asdict()))
        if not new.searches_like(old):
            db.execute("UPDATE sounds SET searched_through = 0")
        if new.discovers_more_than(old):
            db.execute("UPDATE recordings SET is_explored = 0")
