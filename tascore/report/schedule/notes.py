"""What was left out of a schedule, or assumed of it. Each kind is said once."""

from __future__ import annotations

from typing import Any

from ...support.sheets import Sheet

# A long plan may have something else to say of every line.
MAX_NOTES = 20


class Notes:
    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._general: list[str] = []
        #: The rows of which each remark holds.
        self._rows: dict[str, list[Any]] = {}

    def on_sheet(self, remark: str) -> None:
        self._general.append(f"{self._sheet.name}: {remark}.")

    def on_row(self, number: Any, remark: str) -> None:
        self._rows.setdefault(remark, []).append(number)

    def sentences(self) -> list[str]:
        found = list(self._general)
        for remark, numbers in self._rows.items():
            others = f" and {len(numbers) - 1:,} more" if numbers[1:] else ""
            found.append(self._sheet.at(f"{numbers[0]}{others}", f"{remark}."))
        if len(found) > MAX_NOTES:
            found[MAX_NOTES:] = [f"{self._sheet.name} has {len(found) - MAX_NOTES:,} more remarks of these kinds."]
        return found
