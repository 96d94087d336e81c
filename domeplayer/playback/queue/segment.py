"""One playing of one item: where it lies in show time, and its frames."""

import logging
import math
import time
from collections.abc import Generator
from contextlib import closing
from typing import NamedTuple

from domeplayer.errors import DomeplayerError
from domeplayer.geometry.aim import Aim
from domeplayer.media.clip import Frame
from domeplayer.media.film.skipping import FrameSkipping
from domeplayer.media.prefetch import Prefetch, give_way
from domeplayer.playback.queue.playlist import PlaylistEntry
from domeplayer.playback.timing.clock import Clock

log = logging.getLogger(__name__)

_QUEUE_PIXELS = 48e6  # Three frames at 4096x4096; more at smaller sizes, to ride out slow ones.
_MOST_REPORTS = 20
_TIME_ROUNDING_S = 0.001  # Matroska's.


class Segment:
    def __init__(self, entry: PlaylistEntry, from_s: float, start_s: float, clock: Clock) -> None:
        """It plays from `from_s` in the clip at `start_s` in the show."""
        self.entry = entry
        self.start_s = start_s
        self.origin_s = start_s - from_s  # The show time of the clip's zero.
        self.end_s = self.origin_s + entry.out_s
        self.skipping = FrameSkipping(
            lambda: clock.at(time.perf_counter()) - self.origin_s if clock.running else -math.inf
        )
        width, height = entry.clip.size
        self.frames = Prefetch(
            lambda: self._read(from_s), max(3, min(round(_QUEUE_PIXELS / (width * height)), 8))
        )

    @property
    def handover_s(self) -> float:
        """When the next segment is to begin."""
        return math.inf if self.entry.item.then == "hold" else self.end_s

    @property
    def is_live(self) -> bool:
        return self.entry.clip.kind == "live"

    def position_s(self, show_s: float) -> float:
        return min(max(show_s, self.start_s), self.end_s) - self.origin_s

    def brightness(self, show_s: float) -> float:
        """The item's own fades, which apply to picture and sound alike."""
        item, position_s = self.entry.item, self.position_s(show_s)
        rising = (position_s - item.in_s) / item.fade_in_s if item.fade_in_s else 1.0
        falling = (self.entry.out_s - position_s) / item.fade_out_s if item.fade_out_s else 1.0
        return max(0.0, min(rising, falling, 1.0))

    def turn(self, show_s: float, operators: Aim) -> Aim:
        """The operator's turn with the item's own aim and spin, which apply to picture and sound alike."""
        item = self.entry.item
        if not item.spin_deg_per_s and item.aim == Aim():
            return operators
        spin = Aim(pan=math.remainder(item.spin_deg_per_s * (self.position_s(show_s) - item.in_s), 360))
        return Aim.from_matrix(operators.matrix @ spin.matrix @ item.aim.matrix)

    def report_damage(self, text: str) -> None:
        """Each stretch once, however often the item loops."""
        if text not in self.entry.reported and len(self.entry.reported) < _MOST_REPORTS:
            self.entry.reported.add(text)
            log.warning("%s", text)

    def _read(self, from_s: float) -> Generator[Frame, None, None]:
        give_way()
        clip, count = self.entry.clip, 0
        try:
            first_s = min(from_s, clip.duration_s - _TIME_ROUNDING_S)  # Sound may outlast the last frame.
            with closing(clip.frames_in_time(first_s, self.report_damage, self.skipping)) as frames:
                for frame in frames:
                    if count and frame.pts_s >= self.entry.out_s - _TIME_ROUNDING_S:
                        return
                    count += 1
                    self.skipping.delivered(frame.pts_s + 1 / float(clip.fps or 1))
                    yield frame
        except DomeplayerError:
            raise
        except Exception as error:  # Whatever a decoder does, the show goes on.
            raise DomeplayerError(f"{clip.title}: it cannot be decoded ({error}). Encode it again.") from None
        if not count and from_s <= self.entry.item.in_s:
            raise DomeplayerError(
                f"{clip.title}: none of its frames can be decoded. Copy or encode it again."
            )


class TimedFrame(NamedTuple):
    """A frame, placed in show time."""

    segment: Segment
    frame: Frame

    @property
    def start_s(self) -> float:
        return max(self.segment.start_s, self.segment.origin_s + self.frame.pts_s)

    @property
    def end_s(self) -> float:
        return min(self.segment.end_s, self.segment.origin_s + self.frame.pts_s + self.frame.duration_s)
