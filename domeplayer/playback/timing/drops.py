"""Whether enough frames have been dropped of late for an audience to see it."""

import math
import time
from collections import deque

_NOTICED_FRAMES, _NOTICED_WITHIN_S = 5, 5.0
_LASTS_S = 60.0  # The operator was looking at the dome when it happened.


class DropWatch:
    def __init__(self, dropped: int = 0) -> None:
        self._dropped = dropped
        self._times_s: deque[float] = deque(maxlen=_NOTICED_FRAMES)
        self._noticed_s = -math.inf

    @property
    def is_recent(self) -> bool:
        return time.perf_counter() - self._noticed_s < _LASTS_S

    def look(self, wall_s: float, dropped: int) -> None:
        """`dropped` counts from the start."""
        if dropped > self._dropped:
            self._times_s.extend([wall_s] * min(dropped - self._dropped, _NOTICED_FRAMES))
            self._dropped = dropped
            if len(self._times_s) == _NOTICED_FRAMES and wall_s - self._times_s[0] < _NOTICED_WITHIN_S:
                self._noticed_s = wall_s
