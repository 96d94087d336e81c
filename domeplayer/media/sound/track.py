"""One audio stream of a file, read to the sample from any point."""

import dataclasses
import itertools
import logging
import math
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer

from domeplayer.errors import DomeplayerError, suggest
from domeplayer.media.clip import OnDamage, Samples, Sound
from domeplayer.media.container import open_container
from domeplayer.media.film.timeline import lacks_bytes
from domeplayer.media.sound.samples import Converter, layout_of, resample, skip

log = logging.getLogger(__name__)

BLOCK = 4096
_DECODER_RUN_IN_S = 0.5  # Lossy codecs build each frame on the ones before.
_RESAMPLER_RUN_IN = 512  # Samples; longer than its filter.
_JITTER_S = 0.01  # Timestamps wander by less than this, and a lost packet is longer.
_LONGEST_HOLE_S = 600.0  # A timestamp that jumps further is itself the damage.
_HEADER_SLACK_BYTES = 1024  # Some programs count a WAV's header twice.
_VORBIS_STEP = 64  # Its frames vary in length, by multiples of this.
# Files use three letters, of which some languages have two spellings; people type two.
_SAME_LANGUAGE = (
    "en eng,de deu ger,fr fra fre,es spa,it ita,pt por,nl nld dut,pl pol,cs ces cze,sv swe,da dan,no nor,"
    "fi fin,el ell gre,ru rus,uk ukr,tr tur,ar ara,hi hin,zh zho chi,ja jpn,ko kor"
)
_LANGUAGES = {code: codes.split() for codes in _SAME_LANGUAGE.split(",") for code in codes.split()}


@dataclass(frozen=True, kw_only=True)
class Track(Sound):
    path: Path
    stream_index: int  # Among all of the container's streams.
    codec: str
    layout: tuple[str, ...]
    rate: int
    duration_s: float
    origin_s: float  # The container's time at the clip's first frame.
    in_film: bool  # It shares its file with the pictures, so it can be copied along with them.
    length_is_exact: bool
    is_cut_short: bool  # Of a sound file. A film reports this itself.
    tagged_layouts: tuple[tuple[str, ...], ...]  # The channels of each of the file's tracks.
    frame_grid: tuple[int, int]  # A sample at which a frame starts, and the step to the next.

    def blocks(
        self, start_s: float, rate: int, on_damage: OnDamage = log.warning
    ) -> Generator[Samples, None, None]:
        first = round(start_s * rate)
        if rate == self.rate:
            yield from self._from_sample(first, on_damage)
            return
        # Starting where the two rates' samples coincide gives the same samples from any start.
        common = math.gcd(rate, self.rate)
        period = (first - _RESAMPLER_RUN_IN) // (rate // common)
        with closing(self._from_sample(period * (self.rate // common), on_damage)) as native:
            yield from skip(resample(native, self.rate, rate), first - period * (rate // common))

    def _from_sample(self, cursor: int, on_damage: OnDamage) -> Generator[Samples, None, None]:
        end = round(self.duration_s * self.rate)
        try:
            with open_container(self.path) as container:
                for position, samples in self._placed(container, cursor, on_damage):
                    for hole in range(cursor, position, BLOCK):
                        yield np.zeros((min(BLOCK, position - hole), len(self.layout)), np.float32)
                    cursor = max(cursor, position)
                    last = max(0, end - position) if self.length_is_exact else None  # Encoders pad the end.
                    if len(samples := samples[cursor - position : last]):
                        yield samples
                        cursor += len(samples)
        except (av.FFmpegError, DomeplayerError, OSError) as error:
            on_damage(f"{self.path}: the sound cannot be read past {cursor / self.rate:.1f} s: {error}")
            return
        if self.is_cut_short:
            on_damage(f"{self.path}: the file is cut short. Copy it again.")
        elif self.length_is_exact and cursor < end - self.rate // 2:
            on_damage(
                f"{self.path}: the sound has run out by {cursor / self.rate:.1f} s "
                f"of {self.duration_s:.1f} s. Copy the file again."
            )

    def _placed(
        self, container: InputContainer, first: int, on_damage: OnDamage
    ) -> Iterator[tuple[int, Samples]]:
        """Each frame and its first sample's number. Counting beats timestamps, except across a hole."""
        stream = container.streams.audio[[s.index for s in container.streams.audio].index(self.stream_index)]
        seek_s = min(first / self.rate, self.duration_s) - _DECODER_RUN_IN_S
        if seek_s * self.rate > self.frame_grid[0] and stream.time_base:
            container.seek(int((seek_s + self.origin_s) / stream.time_base), stream=stream)
        converter, expected, reported = Converter(self.layout, self.rate), None, -math.inf
        for frame in _decode(container, stream):
            if frame is None:
                if expected is not None and expected >= first:
                    if expected > reported + self.rate:
                        on_damage(f"{self.path}: the sound is damaged at {expected / self.rate:.1f} s.")
                    reported = expected
                continue
            position, time_s, samples = expected or 0, frame.time, converter.convert(frame)
            if time_s is not None:
                stamped = round((time_s - self.origin_s) * self.rate)
                if expected is None or _JITTER_S < abs(stamped - expected) / self.rate < _LONGEST_HOLE_S:
                    # By its end, since Opus trims the start of the first frame after a seek.
                    end = self._on_grid(stamped + len(samples), float(stream.time_base or 0))
                    position = end - len(samples)
            expected = position + len(samples)
            yield position, samples

    def _on_grid(self, stamped: int, tick_s: float) -> int:
        """Matroska rounds times to a millisecond, but frames can start only at certain samples."""
        anchor, step = self.frame_grid
        nearest = anchor + round((stamped - anchor) / step) * step
        return nearest if abs(nearest - stamped) < 2 * tick_s * self.rate - 1 else stamped


def open_track(path: Path, choice: str | None = None, first_frame_s: float | None = None) -> Track | None:
    """None if the file has no sound. Without `first_frame_s`, time zero is the sound's own start."""
    with open_container(path) as container:
        if not container.streams.audio:
            return None
        stream = _choose(path, list(container.streams.audio), choice)
        try:
            frames = list(
                itertools.islice(filter(None, itertools.islice(_decode(container, stream), 200)), 2)
            )
        except av.FFmpegError:
            frames = []
        if not frames:
            raise DomeplayerError(f"{path}: its sound is empty or cannot be decoded. Export it again.")
        rate, start_s = frames[0].sample_rate, frames[0].time or 0.0
        origin_s = start_s if first_frame_s is None else first_frame_s
        # The first frame may be short, having lost the encoder's priming.
        step = _VORBIS_STEP if stream.codec_context.name == "vorbis" else frames[-1].samples
        return Track(
            path=path,
            stream_index=stream.index,
            codec=stream.codec_context.name,
            layout=layout_of(frames[0]),
            rate=rate,
            duration_s=max(0.0, _end_s(container, stream) - origin_s),
            origin_s=origin_s,
            in_film=first_frame_s is not None,
            length_is_exact=bool(stream.duration) and "mp4" in container.format.name,
            is_cut_short=first_frame_s is None and lacks_bytes(path, _HEADER_SLACK_BYTES),
            tagged_layouts=tuple(map(_tagged_layout, container.streams.audio)),
            frame_grid=(round((start_s - origin_s) * rate) + frames[0].samples, max(1, step)),
        )


def as_speaker(track: Track, speaker: str) -> Track:
    """A stem, whose name says more than its header. One saved as stereo is mixed to mono."""
    return dataclasses.replace(track, layout=(speaker,))


def _tagged_layout(stream: av.AudioStream) -> tuple[str, ...]:
    codec = stream.codec_context
    return tuple(channel.name for channel in codec.layout.channels) if codec else ()


def _choose(path: Path, streams: list[av.AudioStream], choice: str | None) -> av.AudioStream:
    if choice is None:
        return next((s for s in streams if s.disposition & av.stream.Disposition.default), streams[0])
    wanted = choice.strip().lower()
    languages = [(stream.language or "und").lower() for stream in streams]
    for number, (stream, language) in enumerate(zip(streams, languages, strict=True), 1):
        if wanted in (str(number), language) or language in _LANGUAGES.get(wanted, ()):
            return stream
    listed = (f"{number} ({language})" for number, language in enumerate(languages, 1))
    raise DomeplayerError(f"{path}: it has no audio track '{choice}'. {suggest('', listed)}")


def _end_s(container: InputContainer, stream: av.AudioStream) -> float:
    if stream.duration and stream.time_base:
        return float(((stream.start_time or 0) + stream.duration) * stream.time_base)
    return (container.duration or 0) / av.time_base


def _decode(container: InputContainer, stream: av.AudioStream) -> Iterator[av.AudioFrame | None]:
    """None stands for a packet that would not decode."""
    if stream.codec_context is None:
        return
    for packet in container.demux(stream):
        try:
            yield from stream.decode(packet)
        except av.FFmpegError:
            yield None
