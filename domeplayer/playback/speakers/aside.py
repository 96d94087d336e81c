"""What the presenter has brought up. It has a clock of its own, so it plays on while the show is paused."""

import time

from domeplayer.media.clip import Samples
from domeplayer.playback.queue.segment import Segment
from domeplayer.playback.speakers.mixer import Mixer, Outputs
from domeplayer.playback.timing.clock import Clock


class Aside:
    def __init__(self) -> None:
        self.segments: tuple[Segment, ...] = ()  # Replaced, never changed, so any thread may read it.
        self.clock = Clock()
        self.clock.start(time.perf_counter())
        self._mixer: Mixer | None = None

    @property
    def now_s(self) -> float:
        return self.clock.at(time.perf_counter())

    @property
    def is_silent(self) -> bool:
        return not (self._mixer or any(segment.entry.clip.sound for segment in self.segments))

    def add_to(
        self, samples: Samples, queued_s: float, delay_s: float, speakers: Outputs, route: str | None
    ) -> None:
        """For the sound's thread. `samples` will be heard in `queued_s`."""
        if not any(segment.entry.clip.sound for segment in self.segments):
            self.stop()
            return
        self._mixer = mixer = self._mixer or Mixer(self, self.now_s + queued_s, delay_s, speakers, route)
        self.clock.follow(mixer.show_s - queued_s, time.perf_counter())
        while len(samples) and (more := mixer.read(len(samples), 0.0, waits=False)) is not None:
            samples[: len(more)] += more
            samples = samples[len(more) :]

    def stop(self) -> None:
        """For the sound's thread."""
        if self._mixer:
            self._mixer.close()
        self._mixer = None
