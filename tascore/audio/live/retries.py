"""Decide whether to connect again, and wait for the time to do so."""

from __future__ import annotations

import time

from .web import Notify

FIRST_PAUSE_SECONDS = 0.25
LONGEST_PAUSE_SECONDS = 10.0


class Retries:
    """Counts the reconnections in a row that brought nothing new."""

    def __init__(self, limit: float, notify: Notify) -> None:
        self._limit = limit
        self._notify = notify
        self._pause = FIRST_PAUSE_SECONDS
        self._has_given_up = False
        self.n_in_a_row = 0

    def note_progress(self) -> None:
        self.n_in_a_row = 0
        self._pause = FIRST_PAUSE_SECONDS

    def wait(self, cause: str) -> bool:
        """Say what went wrong and pause, or return False if no try is left."""
        if self._has_given_up:
            return False
        if self.n_in_a_row >= self._limit:
            self._has_given_up = True
            self._notify(f"{cause} Stopping, as --retries is {self._limit}.")
            return False
        self._notify(f"{cause} Reconnecting in {self._pause:g} s.")
        time.sleep(self._pause)
        self.n_in_a_row += 1
        self._pause = min(2 * self._pause, LONGEST_PAUSE_SECONDS)
        return True
