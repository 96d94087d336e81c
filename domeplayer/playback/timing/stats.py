"""Figures about a run, in constant memory however long it is."""

import logging
import statistics
import time
from collections import deque

from domeplayer import system

log = logging.getLogger(__name__)

_SLOW_WINDOW_S = 3.0
_SLOW_SHARE = 0.1
_REPEAT_S = 60.0


def busy_s() -> float:
    """A clock for short spells of work: this thread's processor time, unless that is too coarse."""
    return time.perf_counter() if system.current.thread_time_step_s else time.thread_time()


class Timings:
    """The most recent durations of one kind."""

    def __init__(self) -> None:
        self._seconds: deque[float] = deque(maxlen=4096)

    def add(self, seconds: float) -> None:
        self._seconds.append(seconds)

    def summary_ms(self) -> dict[str, float] | None:
        if len(self._seconds) < 2:
            return None
        cuts = statistics.quantiles(self._seconds, n=20, method="inclusive")
        return {"median": round(cuts[9] * 1000, 3), "p95": round(cuts[18] * 1000, 3)}


class SlownessWatch:
    """Says so, though not over and over, when the machine cannot keep up."""

    def __init__(self) -> None:
        self._next_look_s = self._quiet_until_s = 0.0
        self._shown = self._dropped = 0

    def look(self, wall_s: float, shown: int, dropped: int) -> None:
        if wall_s < self._next_look_s:
            return
        lost, total = dropped - self._dropped, dropped - self._dropped + shown - self._shown
        self._next_look_s, self._shown, self._dropped = wall_s + _SLOW_WINDOW_S, shown, dropped
        if lost > _SLOW_SHARE * total and wall_s >= self._quiet_until_s:
            self._quiet_until_s = wall_s + _REPEAT_S
            log.warning(
                "This computer is too slow for the film: %d of the last %d frames were dropped to stay "
                "with the sound. Lower the quality or the size, or see what `domeplayer check` advises.",
                *(lost, total),
            )
