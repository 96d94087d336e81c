"""The segment that is playing and those after it, opened ahead on a thread so that joins have no gap."""

import threading
import time
from typing import NamedTuple

from domeplayer.playback.queue.playlist import Playlist, PlaylistEntry
from domeplayer.playback.queue.segment import Segment
from domeplayer.playback.timing.clock import Clock
from domeplayer.threads import Worker

_OPEN_AHEAD_S = 4.0  # Time enough to open the next item and decode its first frames.
_SOUND_AHEAD_S = 1.0  # Very short items are opened several at a time, to keep ahead of the sound...
_MOST_SEGMENTS = 8  # ...within reason, since each has a decoder.
_POLL_S = 0.1


class Cue(NamedTuple):
    index: int  # type: ignore[assignment]
    at_s: float | None = None  # None is the item's in point.
    step: int = 1  # Which way to go if it cannot be opened.


class PlayQueue:
    """`segments` is replaced, never changed, so any thread may read it."""

    def __init__(self, playlist: Playlist, clock: Clock) -> None:
        self.playlist = playlist
        self.segments: tuple[Segment, ...] = ()
        self.pending: Cue | None = None
        self.is_complete = False  # Nothing follows the last of `segments`.
        self._clock = clock
        self._spent: list[Segment] = []
        self._replaced: list[Playlist] = []
        self._changed = threading.Condition()
        self._closed = False
        self._worker = Worker("queue", lambda _: self._work())

    def cue(self, cue: Cue, playlist: Playlist | None = None) -> None:
        """Drops what is playing. Show time then counts from the cued clip's zero."""
        with self._changed:
            self._retire(len(self.segments))
            if playlist and playlist is not self.playlist:
                self._replaced.append(self.playlist)
                self.playlist = playlist
            self.pending, self.is_complete = cue, False

    def drop_before(self, segment: Segment) -> None:
        with self._changed:
            if segment in self.segments[1:]:
                self._retire(self.segments.index(segment))

    def drop_from(self, segment: Segment) -> None:
        """Forgets a segment that has not begun, and those after it. Others are opened in their place."""
        with self._changed:
            if segment in self.segments[1:]:
                position = self.segments.index(segment)
                self._spent += self.segments[position:]
                self.segments, self.is_complete = self.segments[:position], False
                self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._replaced.append(self.playlist)
            self._retire(len(self.segments))
        self._worker.stop(1.5)

    def _now(self) -> float:
        return self._clock.at(time.perf_counter())

    def _retire(self, count: int) -> None:
        self._spent += self.segments[:count]
        self.segments = self.segments[count:]
        self._changed.notify()

    def _work(self) -> None:
        ending: list[Segment] = []  # Closed, with a decoder that has yet to notice.
        while True:
            with self._changed:
                if not (self._closed or self._spent or self.pending or self._wants_another()):
                    self._changed.wait(_POLL_S)
                spent, self._spent = self._spent, []
                replaced, self._replaced = self._replaced, []
                cue, closed = self.pending, self._closed
            # Waiting for old decoders here keeps a held-down seek key from piling them up.
            for segment in spent:
                segment.frames.close(0.0 if segment.is_live else 2.0)
            ending = [segment for segment in (*ending, *spent) if segment.frames.is_running]
            for playlist in replaced:
                playlist.close()
            if closed:
                for segment in ending:
                    segment.frames.close()
                return
            if cue:
                self._open_cued(cue)
            elif self._wants_another():
                self._open_next()

    def _wants_another(self) -> bool:
        segments = self.segments
        if not segments or self.is_complete or len(segments) >= _MOST_SEGMENTS:
            return False
        return segments[-1].handover_s - self._now() < (
            _OPEN_AHEAD_S if len(segments) == 1 else _SOUND_AHEAD_S
        )

    def _open_cued(self, cue: Cue) -> None:
        entry = self.playlist.first_playable(cue.index, cue.step)
        if entry is None and cue.step < 0:
            entry = self.playlist.first_playable(0)
        with self._changed:
            if self.pending is not cue or self._closed:
                return
            if entry:
                from_s = _within(entry, cue.at_s if entry.index == cue.index else None)
                self.segments = (Segment(entry, from_s, from_s, self._clock),)
            self.is_complete, self.pending = entry is None, None

    def _open_next(self) -> None:
        if not (segments := self.segments):
            return
        last = segments[-1]
        entry = self.playlist.first_playable(last.entry.index + (last.entry.item.then != "loop"))
        with self._changed:
            if self.segments[-1:] != (last,):
                return
            if entry:  # One that was slow to open starts late rather than losing its beginning.
                self.segments += (Segment(entry, entry.item.in_s, max(last.end_s, self._now()), self._clock),)
            self.is_complete = entry is None


def _within(entry: PlaylistEntry, at_s: float | None) -> float:
    last_frame_s = entry.out_s - 0.5 / float(entry.clip.fps or 30)
    return max(entry.item.in_s, min(at_s or 0.0, last_frame_s))
