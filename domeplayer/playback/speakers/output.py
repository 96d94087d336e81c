"""Feeds the sound device from a thread of its own, and tells the clock what is being heard."""

import dataclasses
import logging
import threading
import time

import numpy as np

from domeplayer.errors import UsageError
from domeplayer.media.clip import Samples, Sound
from domeplayer.media.sound.routing import check_route, outputs_needed
from domeplayer.playback.queue.play_queue import PlayQueue
from domeplayer.playback.speakers.aside import Aside
from domeplayer.playback.speakers.device import NoSound, Speakers, find_device
from domeplayer.playback.speakers.mixer import Declicker, Mixer, gain_from_volume
from domeplayer.playback.timing.clock import Clock
from domeplayer.render.scene import Scene
from domeplayer.rig.rig import RigSound
from domeplayer.system.base import SoundDevice
from domeplayer.threads import Worker

log = logging.getLogger(__name__)

_BLOCK_S = 0.02
_RETRY_S = 2.0
_IDLE_POLL_S = 0.2


@dataclasses.dataclass(eq=False)
class _Run:
    """One spell of playing. Its identity tells the thread when to start afresh."""

    from_s: float | None  # None joins a clock that is already running.


class AudioOutput:
    """The device stays open and is fed silence in pauses, so that its latency never has to settle again."""

    def __init__(
        self, queue: PlayQueue, clock: Clock, settings: RigSound, channels: int | None, enabled: bool
    ) -> None:
        self.volume, self.muted, self.offset_s = settings.volume, False, settings.offset
        self.underruns = 0
        self.aside = Aside()
        self.scene = Scene()  # Its dome and the operator's turn, which ambisonic sound follows.
        self._queue, self._clock, self.settings, self._channels = queue, clock, settings, channels
        self._wanted_channels = outputs_needed(queue.playlist.sound_layouts(), settings.route)
        self._lock = threading.Lock()  # Keeps a late report from restarting a clock that was just held.
        self._run: _Run | None = None
        self.lacks_device = False
        self._closed = not enabled
        self._wake = threading.Event()
        self._worker = Worker("sound", lambda _: self._work())

    def start(self, from_s: float) -> bool:
        """Returns whether the clock should wait for the sound to start it."""
        self._run = _Run(from_s)
        self._wake.set()
        segment = next((segment for segment in self._queue.segments if from_s < segment.end_s), None)
        parts = segment.audible() if segment and not self.lacks_device else ()
        return any(not part.is_live for part, _ in parts)

    def stop(self) -> None:
        with self._lock:
            self._run = None

    def wake(self) -> None:
        """There may be something new to play."""
        self._wake.set()

    def set_offset(self, offset_s: float) -> None:
        self.offset_s = offset_s
        self._run = self._run and _Run(None)

    def configure(self, settings: RigSound) -> None:
        """Another rig's. The device is opened again only if it or its route has changed."""
        self.volume = settings.volume
        if settings.offset != self.offset_s:
            self.set_offset(settings.offset)
        self.settings = settings
        self._wake.set()

    def close(self) -> None:
        self._closed = True
        self._wake.set()
        self._worker.stop()

    def _layouts(self) -> list[tuple[str, ...]]:
        segments = (*self._queue.segments, *self.aside.segments)
        sounds = (part.entry.clip.sound for segment in segments for part, _ in segment.audible())
        return [sound.layout for sound in sounds if sound]

    def _work(self) -> None:
        while not self._closed:
            self._wake.clear()
            if not self._layouts():  # A silent show never opens the device.
                self._wake.wait(_IDLE_POLL_S)
                continue
            try:
                device = find_device(wanted := self.settings.device, rescan=self.lacks_device)
                self._drop_impossible_route(device)
                self._wanted_channels = max(
                    self._wanted_channels, outputs_needed(self._layouts(), self.settings.route)
                )
                speakers = Speakers(device, self._channels or self._wanted_channels)
            except NoSound as error:
                self._go_silent(error)
            else:
                try:
                    self._feed(speakers, (wanted, self.settings.route))
                except NoSound as error:  # Told before closing, which a lost device may never finish.
                    self._go_silent(error)
                finally:
                    speakers.close()
            if self.lacks_device and not self._closed:
                self._wake.wait(_RETRY_S)

    def _drop_impossible_route(self, device: SoundDevice) -> None:
        """Sound from the wrong speakers is better than none."""
        try:
            check_route(self.settings.route, min(self._channels or device.channels, device.channels))
        except UsageError as error:
            log.warning("%s The usual order of speakers is used instead.", error)
            self.settings = dataclasses.replace(self.settings, route=None)
            self._wanted_channels = outputs_needed(self._layouts(), None)

    def _go_silent(self, error: NoSound) -> None:
        if not self.lacks_device:
            log.warning("%s The show plays silently until there is one.", error)
        self.lacks_device = True
        with self._lock:
            if self._run:
                self._clock.start(time.perf_counter())

    def _feed(self, speakers: Speakers, wiring: tuple[str | None, str | None]) -> None:
        """Returns when it is closed, or needs another device or more channels."""
        block = round(_BLOCK_S * speakers.rate)
        silence = np.zeros((block, speakers.channels), np.float32)
        declicker = Declicker(speakers.rate, speakers.channels)
        run, mixer, origin, gain = None, None, None, self._gain()
        queued_s = speakers.settle()
        if self.lacks_device:
            log.info("Sound now plays on '%s'.", speakers.device.name)
        self.lacks_device = False
        try:
            while not self._closed and (self.settings.device, self.settings.route) == wiring:
                if run is not self._run and not self._clock.starts_after(time.perf_counter() + queued_s):
                    if mixer:
                        mixer.close()
                    run = self._run
                    mixer = run and self._mixer(run, queued_s, speakers)
                # A long pause should cost next to nothing.
                if not mixer and declicker.is_at_rest and self.aside.is_silent:
                    queued_s, origin, gain = self._write(speakers, silence), None, self._gain()
                    continue
                samples = mixer.read(block, _BLOCK_S, self.scene) if mixer else None
                segment = mixer.segment if mixer and samples is not None else None
                if (
                    segment
                    and (run, segment) != origin
                    and self._outgrown(speakers, segment.entry.clip.sound)
                ):
                    return
                sounding = silence.copy() if samples is None else samples
                declicker.follow(sounding, spliced=(run, segment) != origin)
                origin = (run, segment)
                self.aside.add_to(sounding, queued_s, self.offset_s, speakers, self.settings.route)
                sounding *= np.linspace(gain, gain := self._gain(), len(sounding), dtype=np.float32)[:, None]
                queued_s = self._write(speakers, np.clip(sounding, -1, 1))
                if mixer and samples is not None:
                    self._report(run, mixer.show_s - queued_s)
        finally:
            self.aside.stop()
            if mixer:
                mixer.close()

    def _write(self, speakers: Speakers, samples: Samples) -> float:
        dry_before = speakers.underruns
        queued_s = speakers.write(samples)
        self.underruns += speakers.underruns - dry_before
        return queued_s

    def _mixer(self, run: _Run, queued_s: float, speakers: Speakers) -> Mixer:
        joining = run.from_s is None or self._clock.running
        from_s = self._clock.at(time.perf_counter() + queued_s) if joining else run.from_s or 0.0
        return Mixer(self._queue, from_s, self.offset_s, speakers, self.settings.route)

    def _report(self, run: _Run | None, heard_s: float) -> None:
        with self._lock:
            if run is self._run:
                self._clock.follow(heard_s, time.perf_counter())

    def _outgrown(self, speakers: Speakers, sound: Sound | None) -> bool:
        needed = outputs_needed([sound.layout] if sound else [], self.settings.route)
        return self._channels is None and speakers.channels < min(needed, speakers.device.channels)

    def _gain(self) -> float:
        return 0.0 if self.muted else gain_from_volume(self.volume)
