"""Pause, seek and step; and the choice of a frame for each refresh. Only the render thread calls it."""

import math
import time
from contextlib import ExitStack

from domeplayer.errors import DomeplayerError
from domeplayer.media.clip import TIME_ROUNDING_S
from domeplayer.playback.queue.entry import PlaylistEntry
from domeplayer.playback.queue.play_queue import Cue, PlayQueue
from domeplayer.playback.queue.playlist import Playlist
from domeplayer.playback.queue.segment import Segment, TimedFrame
from domeplayer.playback.speakers.output import AudioOutput
from domeplayer.playback.timing.clock import Clock
from domeplayer.playback.timing.drops import DropWatch
from domeplayer.playback.timing.scheduler import Cadence, is_worth_showing
from domeplayer.rig.rig import RigSound
from domeplayer.show.item import Item

_SOUND_PATIENCE_S = 1.5  # Then the picture starts without it.
_UNPACED_WAIT_S = 0.05
_SOON_S = 0.3
_STEP_BACK_S = 0.004  # Past any rounding of times, and within any frame.


class Transport:
    plays_sound = True

    def __init__(
        self, playlist: Playlist, first: Cue, sound: RigSound, channels: int | None = None, paced: bool = True
    ) -> None:
        self.entry: PlaylistEntry | None = playlist.open_first(first.index)  # On screen, or last on screen.
        self.clock = Clock()
        self.queue = PlayQueue(playlist, self.clock)
        self.paced = paced
        self.paused = False
        self.current: TimedFrame | None = None
        self.frames_shown = self.frames_dropped = 0
        self._cadence = Cadence()
        self._cue: Cue | None = None  # Until its first frame has been shown.
        self._start_by_s: float | None = None
        self._latest: TimedFrame | None = None  # Taken from its queue, whether shown or not.
        self._hastened_to: int | None = None  # Until that item's first frame has been shown.
        self._steps = 0
        self._shown_at_s = 0.0
        with ExitStack() as on_failure:  # Or their threads would keep the process from ending.
            on_failure.callback(self.queue.close)
            self.sound = AudioOutput(
                self.queue, self.clock, sound, channels, enabled=paced and self.plays_sound
            )
            on_failure.callback(self.sound.close)
            self.load(playlist, first)
            on_failure.pop_all()

    @property
    def playlist(self) -> Playlist:
        return self.queue.playlist

    @property
    def index(self) -> int:
        cue, playlist, entry = self._cue, self.playlist, self.entry
        if not (entry and playlist.items):
            return 0
        cue = cue or (Cue(self._hastened_to) if self._hastened_to is not None else None)
        if not cue or self.ended:
            return entry.index
        count = len(playlist.items)
        return cue.index % count if playlist.loop else max(0, min(cue.index, count - 1))

    @property
    def item(self) -> Item | None:
        """The one at `index`. The show may just have been replaced with a shorter one."""
        items = self.playlist.items
        return items[min(self.index, len(items) - 1)] if items else None

    @property
    def out_s(self) -> float:
        """Where the item on screen ends."""
        entry = self.entry
        return entry.out_s if entry else math.inf

    @property
    def following(self) -> Item | None:
        """The one that `next` goes to."""
        return self.playlist.item_from(self.index + 1)

    @property
    def is_cueing(self) -> bool:
        return self._cue is not None and not self.ended

    @property
    def show_s(self) -> float:
        return self.clock.at(time.perf_counter())

    @property
    def position_s(self) -> float:
        if self.ended and math.isfinite(out_s := self.out_s):
            return out_s
        cue, current, item = self._cue, self.current, self.item
        if cue or not current:
            return max((cue and cue.at_s) or 0.0, item.in_s if item else 0.0)
        return current.segment.position_s(self.show_s)

    @property
    def ended(self) -> bool:
        segments = self.queue.segments
        return self.queue.is_complete and (
            not segments or (not self._cue and self.show_s >= segments[-1].handover_s)
        )

    @property
    def is_holding(self) -> bool:
        """At the end of an item that waits for the operator."""
        timed = self.current
        is_moving_on = self._cue or self._hastened_to is not None
        return bool(
            timed and not is_moving_on and timed.segment.end_s <= self.show_s < timed.segment.handover_s
        )

    @property
    def expects_frames(self) -> bool:
        """False while nothing will change for a good while, so that the caller may sleep."""
        if self.ended or not (self._cue or self._steps or not self.paused):
            return False
        timed = self.current
        if (
            self._cue
            or not timed
            or self._hastened_to is not None
            or timed.segment.before
            or not all(part.frames.exhausted for part in timed.segment.parts)
            or self.clock.running is not self.paced
        ):
            return True
        segment, show_s = timed.segment, self.show_s
        edges = (edge for layer in segment.layers for edge in (layer.start_s, layer.end_s) if edge > show_s)
        return not self.paced or min(segment.handover_s, segment.departure.start_s, *edges) - show_s < _SOON_S

    def load(self, playlist: Playlist, first: Cue) -> None:
        """Call `playlist.open_first(first.index)` beforehand on another thread, and this opens nothing."""
        self.entry = entry = playlist.open_first(first.index)
        self.cue(Cue(entry.index) if entry and entry.index != first.index else first, playlist)
        self.current = self._latest = None
        self.drops = DropWatch(self.frames_dropped)

    def cue(self, cue: Cue, playlist: Playlist | None = None) -> None:
        left_at_s = self.show_s
        self._halt(cue.at_s or 0.0)
        self.queue.cue(cue, playlist, left_at_s)
        self._cue, self._steps, self._hastened_to = cue, 0, None

    def go_on(self) -> None:
        """To the next item. While playing, a crossfade is kept, and so is music that the two share."""
        index, following, segments = self.index + 1, self.following, self.queue.segments
        is_steady = self.paced and not (self.paused or self._cue or self.ended) and self._hastened_to is None
        if is_steady and following and segments and not segments[0].before:
            music = segments[0].entry.item.music
            if following.crossfade_s or (music and music == following.music):
                self._hasten(index)
                return
        self.cue(Cue(index))

    def seek(self, position_s: float) -> None:
        entry = self.entry
        if entry is None or (self.index == entry.index and entry.clip.kind == "live"):
            return
        past_the_end = self.index == entry.index and position_s >= entry.out_s
        if past_the_end and entry.item.then == "next":
            self.cue(Cue(self.index + 1))
        else:
            self.cue(Cue(self.index, max(position_s, 0.0)))

    def set_paused(self, paused: bool) -> None:
        if paused and self._hastened_to is not None:
            self.cue(Cue(self._hastened_to))
        elif paused and not self.paused:
            self._halt(self.show_s)
        self.paused = paused

    def step(self, frames: int) -> None:
        self.set_paused(True)
        if frames >= 0:
            self._steps += frames
        elif self.current and math.isfinite(self.current.frame.duration_s):
            frame = self.current.frame
            one_back_s = self.position_s - frame.duration_s if self._cue else frame.pts_s - _STEP_BACK_S
            self.seek(one_back_s + (frames + 1) * frame.duration_s)

    def next_frame(self, refresh_wall_s: float, period_s: float) -> TimedFrame | None:
        """The frame to put up for the refresh at this wall time, if it is a new one."""
        if self._cue:
            timed = self._jump()
            self._cue = None if timed else self._cue
        elif self._steps or not (self.paced or self.paused):
            timed = self._step_forward()
        elif self._stands_still():
            timed = None
        else:
            self._start_clock()
            timed = self._due(self.clock.at(refresh_wall_s), period_s, refresh_wall_s - self._shown_at_s)
            self.drops.look(refresh_wall_s, self.frames_dropped)
        if timed:
            if self.current and timed.segment is not self.current.segment:
                self._hastened_to = None
            timed.segment.shown, timed.segment.shown_s = timed.frame.picture, timed.start_s
            self.current, self.entry, self._shown_at_s = timed, timed.segment.entry, refresh_wall_s
            self.frames_shown += 1
            self.queue.drop_before(timed.segment)
        return timed

    def abandon(self, segment: Segment, error: DomeplayerError) -> None:
        """Goes on without this item, now and whenever it comes round again."""
        self.playlist.fail(segment.entry.index, error)
        if self.queue.segments[:1] == (segment,) or self._hastened_to is not None:
            self.cue(Cue(segment.entry.index + 1))
        else:
            self.queue.drop_from(segment)

    def close(self) -> None:
        self.sound.close()
        self.queue.close()

    def picture_s(self, refresh_wall_s: float) -> float:
        """The show time of what is on screen at this refresh."""
        return self.clock.at(refresh_wall_s)

    def _hasten(self, index: int, start_s: float | None = None) -> None:
        self._hastened_to = index
        self.queue.hasten(index, start_s)

    def _stands_still(self) -> bool:
        return self.paused

    def _halt(self, show_s: float) -> None:
        self.sound.stop()
        self.clock.hold(show_s)
        self._start_by_s = None

    def _start_clock(self) -> None:
        now_s = time.perf_counter()
        if self._start_by_s is None:
            self._start_by_s = now_s + _SOUND_PATIENCE_S * self.sound.start(self.show_s)
        if now_s >= self._start_by_s:
            self.clock.start(now_s)

    def _peek(self, wait_s: float = 0.0) -> TimedFrame | None:
        """The next frame, if it is decoded. It stays in its queue until that is advanced."""
        for segment in self.queue.segments:
            gives_way_s = math.inf if self._cue else segment.departure.start_s - TIME_ROUNDING_S
            if math.isfinite(gives_way_s) and self.show_s >= gives_way_s:
                continue  # Its remaining frames are for the crossfade.
            try:
                if frame := segment.frames.peek(wait_s):
                    if (timed := TimedFrame(segment, frame)).start_s < gives_way_s:
                        return timed
                    continue
            except DomeplayerError as error:
                self.abandon(segment, error)
                break
            if not segment.frames.exhausted:
                break
        return None

    def _jump(self) -> TimedFrame | None:
        """Takes the next frame whatever its time, and holds the clock there."""
        timed = self._peek(0.0 if self.paced else _UNPACED_WAIT_S)
        if timed and self._cue and not timed.segment.is_primed:
            return None
        if timed:
            timed.segment.frames.advance()
            self.clock.hold(timed.start_s)
        elif self._cue and (segments := self.queue.segments) and segments[0].frames.exhausted:
            self.cue(Cue(segments[0].entry.index + 1))  # The rest of it was damaged.
        return timed

    def _step_forward(self) -> TimedFrame | None:
        timed = self._jump()
        segments = self.queue.segments
        if timed:
            self._steps = max(0, self._steps - 1)
        elif segments and all(segment.frames.exhausted for segment in segments):
            self._steps = 0
            if not self.paused and math.isfinite(segments[-1].end_s):
                self.clock.hold(segments[-1].end_s)
        return timed

    def _due(self, refresh_s: float, period_s: float, frozen_for_s: float) -> TimedFrame | None:
        due = None
        while (timed := self._peek()) and self._is_due(timed, refresh_s, period_s):
            timed.segment.frames.advance()
            self.frames_dropped += (due is not None and not timed.segment.is_live) + self._never_decoded(
                timed
            )
            due = timed
        if due is None or due.segment.is_live or due.segment.frames.exhausted or timed is not None:
            return due
        if is_worth_showing(due.end_s, refresh_s, period_s, frozen_for_s):
            return due
        self.frames_dropped += 1
        return None

    def _never_decoded(self, timed: TimedFrame) -> int:
        """How many frames before this one the decoder skipped."""
        before, self._latest = self._latest, timed
        if not (timed.segment.skipping.has_skipped and before and before.segment is timed.segment):
            return 0
        return max(
            0, round((timed.frame.pts_s - before.frame.pts_s) * float(timed.segment.entry.clip.fps or 0)) - 1
        )

    def _is_due(self, timed: TimedFrame, refresh_s: float, period_s: float) -> bool:
        if timed.segment.is_live:  # Shown as it arrives.
            return timed.segment.start_s <= refresh_s
        return self._cadence.is_due(timed.start_s, refresh_s, period_s)
