"""What a user asks of discovery."""

from __future__ import annotations

from dataclasses import dataclass

from ..errors import SettingError
from ..support import checks
from . import rules
from .judging import MAX_SECONDS


@dataclass(frozen=True)
class Limits:
    min_duration: float
    max_duration: float
    min_airings: int

    def __post_init__(self) -> None:
        checks.number("min_duration", self.min_duration, 1, MAX_SECONDS)
        checks.number("max_duration", self.max_duration, 1, MAX_SECONDS)
        checks.integer("min_airings", self.min_airings, 2)
        if self.min_duration > self.max_duration:
            raise SettingError(
                f"min_duration is {self.min_duration:g} s, which is more than max_duration, {self.max_duration:g} s."
            )

    def shortest(self, hop: float) -> int:
        """In frames of ``hop`` seconds, with room for the error of a measured length."""
        return round((self.min_duration - rules.BLUR_SECONDS) / hop)

    def longest(self, hop: float) -> int:
        return round((self.max_duration + 2 * rules.BLUR_SECONDS) / hop)
