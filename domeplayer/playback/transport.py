"""Pause, seek and step; and the choice of a frame for each refresh. Only the render thread calls it."""

import math
import time

from domeplayer.errors import DomeplayerError
from domeplayer.playback.clock import Clock
from domeplayer.playback.entries import Entry, Library
from domeplayer.playback.queue import Cue, Reel
from domeplayer.playback.scheduler import Cadence, is_worth_showing
from domeplayer.playback.segment import Shot, Take
from domeplayer.playback.speakers.output import Soundtrack
from domeplayer.rig.rig import RigSound
from domeplayer.show.item import Item

_SOUND_PATIENCE_S = 1.5  # Then the picture starts without it.
_UNPACED_WAIT_S = 0.05
_SOON_S = 0.3
_STEP_BACK_S = 0.004  # Past any rounding of times, and within any frame.


class Transport:
    def __init__(
        self, library: Library, first: Cue, sound: RigSound, channels: int | None = None, paced: bool = True
    ) -> None:
        self.entry: Entry = library.open_first(first.index)  # On screen, or last on screen.
        self.clock = Clock()
        self.reel = Reel(library, self.clock)
        self.sound = Soundtrack(self.reel, self.clock, sound, channels, enabled=paced)
        self.paced = paced
        self.paused = False
        self.shot: Shot | None = None
        self.frames_shown = self.frames_dropped = 0
        self._cadence = Cadence()
        self._cue: Cue | None = None  # Until its first frame has been shown.
        self._start_by_s: float | None = None
        self._latest: Shot | None = None  # Taken from its queue, whether shown or not.
        self._steps = 0
        self._shown_at_s = 0.0
        self.cue(first if first.index == self.entry.index else Cue(self.entry.index))

    @property
    def index(self) -> int:
        cue, library = self._cue, self.reel.library
        if not cue or self.ended:
            return self.entry.index
        return (
            cue.index % len(library.items) if library.loop else max(0, min(cue.index, len(library.items) - 1))
        )

    @property
    def item(self) -> Item:
        """The one at `index`. Dropped files may just have replaced the show with a shorter one."""
        items = self.reel.library.items
        return items[min(self.index, len(items) - 1)]

    @property
    def following(self) -> Item | None:
        """The one that `next` goes to."""
        return self.reel.library.item_from(self.index + 1)

    @property
    def is_cueing(self) -> bool:
        return self._cue is not None and not self.ended

    @property
    def show_s(self) -> float:
        return self.clock.at(time.monotonic())

    @property
    def position_s(self) -> float:
        if self.ended and math.isfinite(self.entry.out_s):
            return self.entry.out_s
        if (cue := self._cue) or not self.shot:
            return max((cue and cue.at_s) or 0.0, self.item.in_s)
        return self.shot.take.position_s(self.show_s)

    @property
    def ended(self) -> bool:
        takes = self.reel.takes
        return self.reel.is_complete and (
            not takes or (not self._cue and self.show_s >= takes[-1].handover_s)
        )

    @property
    def is_holding(self) -> bool:
        """At the end of an item that waits for the operator."""
        shot = self.shot
        return bool(shot and not self._cue and shot.take.end_s <= self.show_s < shot.take.handover_s)

    @property
    def expects_frames(self) -> bool:
        """False while nothing will change for a good while, so that the caller may sleep."""
        if self.ended or not (self._cue or self._steps or not self.paused):
            return False
        shot = self.shot
        if self._cue or not shot or not shot.take.frames.exhausted or self.clock.running is not self.paced:
            return True
        return not self.paced or shot.take.handover_s - self.show_s < _SOON_S

    def cue(self, cue: Cue, library: Library | None = None) -> None:
        self._halt(cue.at_s or 0.0)
        self.reel.cue(cue, library)
        self._cue, self._steps = cue, 0

    def seek(self, position_s: float) -> None:
        if self.index == self.entry.index and self.entry.clip.kind == "live":
            return
        past_the_end = self.index == self.entry.index and position_s >= self.entry.out_s
        if past_the_end and self.entry.item.then == "next":
            self.cue(Cue(self.index + 1))
        else:
            self.cue(Cue(self.index, max(position_s, 0.0)))

    def set_paused(self, paused: bool) -> None:
        if paused and not self.paused:
            self._halt(self.show_s)
        self.paused = paused

    def step(self, frames: int) -> None:
        self.set_paused(True)
        if frames >= 0:
            self._steps += frames
        elif self.shot and math.isfinite(self.shot.frame.duration_s):
            frame = self.shot.frame
            one_back_s = self.position_s - frame.duration_s if self._cue else frame.pts_s - _STEP_BACK_S
            self.seek(one_back_s + (frames + 1) * frame.duration_s)

    def next_shot(self, refresh_wall_s: float, period_s: float) -> Shot | None:
        """The frame to put up for the refresh at this wall time, if it is a new one."""
        if self._cue:
            shot = self._jump()
            self._cue = None if shot else self._cue
        elif self._steps or not (self.paced or self.paused):
            shot = self._step_forward()
        elif self.paused:
            shot = None
        else:
            self._start_clock()
            shot = self._due(self.clock.at(refresh_wall_s), period_s, refresh_wall_s - self._shown_at_s)
        if shot:
            self.shot, self.entry, self._shown_at_s = shot, shot.take.entry, refresh_wall_s
            self.frames_shown += 1
            self.reel.drop_before(shot.take)
        return shot

    def abandon(self, take: Take, error: DomeplayerError) -> None:
        """Goes on without this item, now and whenever it comes round again."""
        self.reel.library.fail(take.entry.index, error)
        if self.reel.takes[:1] == (take,):
            self.cue(Cue(take.entry.index + 1))
        else:
            self.reel.drop_from(take)

    def close(self) -> None:
        self.sound.close()
        self.reel.close()

    def _halt(self, show_s: float) -> None:
        self.sound.stop()
        self.clock.hold(show_s)
        self._start_by_s = None

    def _start_clock(self) -> None:
        now_s = time.monotonic()
        if self._start_by_s is None:
            self._start_by_s = now_s + _SOUND_PATIENCE_S * self.sound.start(self.show_s)
        if now_s >= self._start_by_s:
            self.clock.start(now_s)

    def _peek(self, wait_s: float = 0.0) -> Shot | None:
        """The next frame, if it is decoded. It stays in its queue until that is advanced."""
        for take in self.reel.takes:
            try:
                if frame := take.frames.peek(wait_s):
                    return Shot(take, frame)
            except DomeplayerError as error:
                self.abandon(take, error)
                break
            if not take.frames.exhausted:
                break
        return None

    def _jump(self) -> Shot | None:
        """Takes the next frame whatever its time, and holds the clock there."""
        if shot := self._peek(0.0 if self.paced else _UNPACED_WAIT_S):
            shot.take.frames.advance()
            self.clock.hold(shot.start_s)
        elif self._cue and (takes := self.reel.takes) and takes[0].frames.exhausted:
            self.cue(Cue(takes[0].entry.index + 1))  # The rest of it was damaged.
        return shot

    def _step_forward(self) -> Shot | None:
        shot = self._jump()
        takes = self.reel.takes
        if shot:
            self._steps = max(0, self._steps - 1)
        elif takes and all(take.frames.exhausted for take in takes):
            self._steps = 0
            if not self.paused and math.isfinite(takes[-1].end_s):
                self.clock.hold(takes[-1].end_s)
        return shot

    def _due(self, refresh_s: float, period_s: float, frozen_for_s: float) -> Shot | None:
        due = None
        while (shot := self._peek()) and self._is_due(shot, refresh_s, period_s):
            shot.take.frames.advance()
            self.frames_dropped += (due is not None and not shot.take.is_live) + self._never_decoded(shot)
            due = shot
        if due is None or due.take.is_live or due.take.frames.exhausted or shot is not None:
            return due
        if is_worth_showing(due.end_s, refresh_s, period_s, frozen_for_s):
            return due
        self.frames_dropped += 1
        return None

    def _never_decoded(self, shot: Shot) -> int:
        """How many frames before this one a hurried decoder left out."""
        before, self._latest = self._latest, shot
        if not (shot.take.hurry.has_skipped and before and before.take is shot.take):
            return 0
        return max(
            0, round((shot.frame.pts_s - before.frame.pts_s) * float(shot.take.entry.clip.fps or 0)) - 1
        )

    def _is_due(self, shot: Shot, refresh_s: float, period_s: float) -> bool:
        if shot.take.is_live:  # Shown as it arrives.
            return shot.take.start_s <= refresh_s
        return self._cadence.is_due(shot.start_s, refresh_s, period_s)
