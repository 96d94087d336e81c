"""One playing of one item: where it lies in show time, and its frames."""

import functools
import math
import time
from collections.abc import Generator
from contextlib import closing
from typing import NamedTuple

from domeplayer.errors import DomeplayerError
from domeplayer.media.clip import TIME_ROUNDING_S, Frame
from domeplayer.media.film.skipping import FrameSkipping
from domeplayer.media.picture import Picture
from domeplayer.media.prefetch import Prefetch, give_way
from domeplayer.playback.queue.entry import PlaylistEntry
from domeplayer.playback.queue.placement import Placement
from domeplayer.playback.timing.clock import Clock

_QUEUE_PIXELS = 48e6  # Three frames at 4096x4096; more at smaller sizes, to ride out slow ones.


def _due_s(clock: Clock, origin_s: float) -> float:
    """Not a method: a cycle of references would keep a segment's frames until a full collection."""
    return clock.at(time.perf_counter()) - origin_s if clock.running else -math.inf


class Segment(Placement):
    def __init__(self, entry: PlaylistEntry, from_s: float, start_s: float, clock: Clock) -> None:
        super().__init__(entry, from_s, start_s)
        self._clock = clock
        self.shown: Picture | None = None  # The last that was taken from `frames`.
        self.shown_s = -math.inf  # When an item's was due. A refresh may take it a little early.
        self.skipping = FrameSkipping(functools.partial(_due_s, clock, self.origin_s))
        width, height = entry.clip.size
        self.frames = Prefetch(
            lambda: self._read(from_s), max(3, min(round(_QUEUE_PIXELS / (width * height)), 8))
        )

    @property
    def parts(self) -> tuple["Segment", ...]:
        """Itself and its layers, each of which has a decoder."""
        return (self, *(layer for layer in self.layers if isinstance(layer, Segment)))

    @property
    def is_primed(self) -> bool:
        """Each layer that is up from the start has its first frame, or will never have one."""
        waited_for = (part for part in self.parts[1:] if part.start_s <= self.start_s and not part.is_live)
        return all(part.picture_at(self.start_s) or part.frames.exhausted for part in waited_for)

    def picture_at(self, show_s: float) -> Picture | None:
        """Of a layer, or an item that is fading out. Before its start, it is the first. None if it failed."""
        try:
            while frame := self.frames.peek():
                if self.shown and not self.is_live and self.origin_s + frame.pts_s > show_s + TIME_ROUNDING_S:
                    break
                self.frames.advance()
                self.shown = frame.picture
        except DomeplayerError as error:
            self.report_damage(str(error))
            self.shown = None
        return self.shown

    def picture_of(self, part: Placement, show_s: float) -> Picture | None:
        """Of something over this item, in step with the item's own frame."""
        assert isinstance(part, Segment)
        return part.picture_at(max(show_s, self.shown_s))

    def _new_layer(self, entry: PlaylistEntry, from_s: float, start_s: float) -> "Segment":
        return Segment(entry, from_s, start_s, self._clock)

    def _read(self, from_s: float) -> Generator[Frame, None, None]:
        give_way()
        clip, count = self.entry.clip, 0
        try:
            first_s = min(from_s, clip.duration_s - TIME_ROUNDING_S)  # Sound may outlast the last frame.
            with closing(clip.frames_in_time(first_s, self.report_damage, self.skipping)) as frames:
                for frame in frames:
                    if count and frame.pts_s >= self.entry.out_s - TIME_ROUNDING_S:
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
