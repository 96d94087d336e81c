"""The show's sound as one unbroken run of samples, across joins, for a device's channels."""

import logging
import math

import numpy as np

from domeplayer.media.clip import Samples
from domeplayer.media.prefetch import Prefetch
from domeplayer.media.sound.routing import ChannelMap
from domeplayer.playback.queue.play_queue import PlayQueue
from domeplayer.playback.queue.segment import Segment
from domeplayer.playback.speakers.device import Speakers
from domeplayer.playback.speakers.turning import room_from_sound
from domeplayer.render.scene import Scene

log = logging.getLogger(__name__)

_BLOCKS_AHEAD = 48  # About a second, in the blocks of most codecs.
_LIVE_BLOCKS_AHEAD = 4
_DECLICK_S = 0.005
_JOIN_S = 0.2
_UNTURNED = Scene()


def gain_from_volume(volume: float) -> float:
    """Cubic, as in mpv, so that equal steps sound about equal."""
    return (volume / 100) ** 3


class Declicker:
    """Takes the step out of a splice. Sound that is continuous across it, as in a loop, passes untouched."""

    def __init__(self, rate: int, channels: int) -> None:
        count = round(_DECLICK_S * rate)
        self._decay = (0.5 + 0.5 * np.cos(np.linspace(0, np.pi, count, dtype=np.float32)))[:, None]
        self._tail = np.zeros((2, channels), np.float32)
        self._correction = self._tail[:0]

    @property
    def is_at_rest(self) -> bool:
        """True if silence would pass unchanged."""
        return not (len(self._correction) or self._tail.any())

    def follow(self, samples: Samples, spliced: bool) -> None:
        """Mends `samples` in place."""
        if spliced:
            self._correction = (np.clip(2 * self._tail[1] - self._tail[0], -1, 1) - samples[0]) * self._decay
        count = min(len(samples), len(self._correction))
        samples[:count] += self._correction[:count]
        self._correction = self._correction[count:]
        self._tail = np.concatenate([self._tail, samples[-2:]])[-2:]


class _Voice:
    """One segment's sound from a given show time."""

    def __init__(
        self, segment: Segment, from_s: float, delay_s: float, speakers: Speakers, route: str | None
    ) -> None:
        sound, item = segment.entry.clip.sound, segment.entry.item
        assert sound is not None
        start_s = from_s - segment.origin_s - delay_s - item.audio_offset_s
        self._segment, self._gain = segment, np.float32(gain_from_volume(item.volume))
        self._map = ChannelMap.for_device(
            sound.layout, speakers.channels, speakers.device.host_api, route, speakers.order
        )
        self._matrix = None if self._map.turns else self._map.matrix()
        self.blocks = Prefetch(
            lambda: sound.blocks(start_s, speakers.rate, segment.report_damage),
            _LIVE_BLOCKS_AHEAD if segment.is_live else _BLOCKS_AHEAD,
        )
        self._left: Samples = np.zeros((0, len(sound.layout)), np.float32)

    def read(self, count: int, wait_s: float) -> Samples | None:
        """Exactly `count` samples, silent past the end; or None if they are not decoded yet."""
        while len(self._left) < count:
            try:
                block = self.blocks.peek(wait_s)
            except Exception as error:  # Whatever a decoder does, the picture goes on.
                log.warning("The sound has stopped: %s", error)
                continue
            if block is None and not self.blocks.exhausted:
                return None
            self.blocks.advance()
            more = np.zeros((count, self._left.shape[1]), np.float32) if block is None else block
            self._left = np.concatenate([self._left, more])
        samples, self._left = self._left[:count], self._left[count:]
        return samples * self._gain

    def route(self, samples: Samples, from_s: float, to_s: float, scene: Scene) -> Samples:
        """To the outputs. A sound field glides from the last block's turn to this one's, so cannot click."""
        before = self._turned(from_s, scene) if self._matrix is None else self._matrix
        routed = samples @ before
        if self._map.turns:
            self._matrix = self._turned(to_s, scene)
            routed += samples @ (self._matrix - before) * _ramp(0, 1, len(samples))
        return routed

    def _turned(self, show_s: float, scene: Scene) -> Samples:
        turn = self._segment.turn(show_s, scene.turn)
        return self._map.matrix(room_from_sound(self._segment.entry.source, scene.dome, turn))


def _ramp(start: float, end: float, count: int) -> Samples:
    return np.linspace(start, end, count, endpoint=False, dtype=np.float32)[:, None]


class Mixer:
    """Reads forward from one show time. A seek or a pause makes a new one."""

    def __init__(
        self, queue: PlayQueue, from_s: float, delay_s: float, speakers: Speakers, route: str | None
    ) -> None:
        self._queue = queue
        self._delay_s, self._speakers, self._route = delay_s, speakers, route
        self._cursor = round(from_s * speakers.rate)
        self._voices: dict[Segment, _Voice] = {}
        self._ending: list[Prefetch[Samples]] = []  # Closed, with a decoder that has yet to notice.
        self.segment: Segment | None = None  # Where the last samples came from.

    @property
    def show_s(self) -> float:
        """The time of the next sample."""
        return self._cursor / self._speakers.rate

    def read(self, most: int, wait_s: float, scene: Scene = _UNTURNED) -> Samples | None:
        """Up to `most` samples, all from one segment or all silent; None while the decoder is behind.

        `scene` gives the dome and the operator's turn.
        """
        rate, segments = self._speakers.rate, self._queue.segments
        self._open_voices(segments)
        edges = [
            round(edge * rate)
            for segment in segments
            for edge in (segment.start_s, segment.end_s)
            if math.isfinite(edge)
        ]
        count = min([most, *(edge - self._cursor for edge in edges if edge > self._cursor)])
        middle_s = (self._cursor + count / 2) / rate
        segment = next(
            (
                segment
                for segment in segments
                if segment in self._voices and segment.start_s <= middle_s < segment.end_s
            ),
            None,
        )
        samples = self._voices[segment].read(count, wait_s) if segment else None
        if samples is None:
            if segment and not segment.is_live:
                return None
            samples, segment = np.zeros((count, self._speakers.channels), np.float32), None
        elif segment:
            from_s, to_s = self.show_s, (self._cursor + count) / rate
            samples = self._voices[segment].route(samples, from_s, to_s, scene)
            samples *= _ramp(segment.brightness(from_s), segment.brightness(to_s), count)
        self.segment = segment
        self._cursor += count
        return samples

    def _open_voices(self, segments: tuple[Segment, ...]) -> None:
        self._retire_all_but(segments)
        for segment in segments:
            if segment.entry.clip.sound and segment not in self._voices:
                from_s = max(segment.start_s, self.show_s)
                self._voices[segment] = _Voice(segment, from_s, self._delay_s, self._speakers, self._route)

    def _retire_all_but(self, segments: tuple[Segment, ...]) -> None:
        """Without waiting, which would starve the device."""
        for segment in [segment for segment in self._voices if segment not in segments]:
            blocks = self._voices.pop(segment).blocks
            blocks.close(0.0)
            self._ending.append(blocks)
        self._ending = [blocks for blocks in self._ending if blocks.is_running]

    def close(self) -> None:
        self._retire_all_but(())
        for blocks in self._ending:
            blocks.close(_JOIN_S)
