"""Lets a decoder that is too slow for its film leave frames out, so that the rest stay on time."""

import math
from collections.abc import Callable

_LEAD_GAIN = 0.3
_LONGEST_LEAD_S = 2.0


class FrameSkipping:
    def __init__(self, due_s: Callable[[], float] = lambda: -math.inf) -> None:
        """`due_s` gives the clip time that is on screen now; minus infinity while nothing is waiting."""
        self._due_s = due_s
        self._lead_s = 0.0  # How long decoding takes, as learnt from frames that came out late.
        self.last_left_out_s = -math.inf

    @property
    def has_skipped(self) -> bool:
        return self.last_left_out_s > -math.inf

    def left_out(self, pts_s: float) -> None:
        self.last_left_out_s = max(self.last_left_out_s, pts_s)

    def lateness_s(self, pts_s: float) -> float:
        """How late a frame will be if its decoding starts now. Callers that act on it call `left_out`."""
        return self._due_s() + self._lead_s - pts_s

    def delivered(self, end_s: float) -> None:
        self._lead_s = max(0.0, min(self._lead_s + _LEAD_GAIN * (self._due_s() - end_s), _LONGEST_LEAD_S))
