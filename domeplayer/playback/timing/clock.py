"""Show time. It runs on the system's clock, and is steered by the sound that is being heard."""

import threading

_STEADY_GAIN = 0.02  # With a report every 20 ms, errors fade in about a second: slow enough to hide jitter.
_JUMP_S = 0.06  # An error past this is a real break in the sound, not noise...
_REPORTS_TO_JUMP = 3  # ...once it has been reported this many times running.


class Clock:
    """`wall_s` is any steady time that the callers share. Without reports it simply keeps running."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._floor_s = 0.0
        self._offset_s: float | None = None
        self._reports = self._outliers = 0

    @property
    def running(self) -> bool:
        return self._offset_s is not None

    def at(self, wall_s: float) -> float:
        with self._lock:
            return self._floor_s if self._offset_s is None else max(self._floor_s, wall_s + self._offset_s)

    def hold(self, show_s: float) -> None:
        with self._lock:
            self._floor_s, self._offset_s, self._reports = show_s, None, 0

    def start(self, wall_s: float) -> None:
        with self._lock:
            if self._offset_s is None:
                self._offset_s = self._floor_s - wall_s

    def follow(self, heard_s: float, wall_s: float) -> None:
        """Starts the clock if it is held. It waits at the held time until the sound gets there."""
        with self._lock:
            error_s = heard_s - wall_s - (self._offset_s or 0.0)
            self._outliers = self._outliers + 1 if abs(error_s) > _JUMP_S else 0
            if self._offset_s is None or self._outliers >= _REPORTS_TO_JUMP:
                self._offset_s, self._reports, self._outliers = heard_s - wall_s, 1, 0
            elif not self._outliers:
                self._reports += 1
                self._offset_s += error_s * max(1 / self._reports, _STEADY_GAIN)
