"""What a user asks of a search."""

from __future__ import annotations

from dataclasses import dataclass

from ..errors import SettingError
from ..support import checks
from .clip import MIN_SECONDS

MAX_SPEED_CHANGE = 0.2
# A lower min_score than this asks for airings that only a patient scan lets through.
PATIENT_BELOW_SCORE = 0.5


@dataclass(frozen=True)
class Options:
    thorough: bool = True
    min_score: float | None = None
    max_speed_change: float = 0.0
    histogram_threshold: float | None = None
    min_heard: float | None = None
    quick: bool = False

    def __post_init__(self) -> None:
        if self.quick and self.thorough:
            raise SettingError("A search is quick or thorough, not both.")
        checks.number("max_speed_change", self.max_speed_change, 0, MAX_SPEED_CHANGE)
        if self.min_score is not None:
            checks.number("min_score", self.min_score, 0, 1)
        if self.min_heard is not None:
            checks.number("min_heard", self.min_heard, MIN_SECONDS)
        if self.histogram_threshold is not None:
            checks.number("histogram_threshold", self.histogram_threshold, 0)
            if self.thorough:
                raise SettingError("A thorough search uses no histograms, so it takes no histogram_threshold.")

    @property
    def is_patient(self) -> bool:
        wants_faint = self.min_score is not None and self.min_score < PATIENT_BELOW_SCORE
        return self.thorough or wants_faint or self.min_heard is not None
