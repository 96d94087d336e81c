"""Movie files: exact times, exact starts, and no stop at damage."""

import math
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import av
from av.codec.hwaccel import HWAccel
from av.container import InputContainer

from domeplayer.errors import DomeplayerError
from domeplayer.media.clip import SAME_TIME_S, Clip, Frame, OnDamage, log
from domeplayer.media.container import open_container, picture_stream, unreadable
from domeplayer.media.film import decoder
from domeplayer.media.film.decoder import Decoded
from domeplayer.media.film.skipping import FrameSkipping
from domeplayer.media.film.tags import orientation_of, projection_of
from domeplayer.media.film.timeline import (
    Timeline,
    frame_rate,
    has_only_decoding_times,
    is_cut_short,
    last_frame,
    seek_points,
)
from domeplayer.media.notes import Damage
from domeplayer.media.picture import Orientation, Picture

_ONE_STRETCH_S = 1.0  # Damage this close to the last is not reported again.
_MOST_PACKETS_TO_FIRST_FRAME = 1000


@dataclass(frozen=True, kw_only=True)
class Film(Clip):
    path: Path
    timeline: Timeline
    last_frame_s: float
    orientation: Orientation
    device: str | None = None  # The hardware decoder that managed the first frame.

    @property
    def first_frame_s(self) -> float:
        """On the container's clock."""
        return self.timeline.first * self.timeline.tick_s

    def frames(self, start_s: float = 0.0, on_damage: OnDamage = log.warning) -> Generator[Frame, None, None]:
        return self.frames_in_time(start_s, on_damage, FrameSkipping())

    def frames_in_time(
        self, start_s: float, on_damage: OnDamage, skipping: FrameSkipping
    ) -> Generator[Frame, None, None]:
        if self.device:
            try:
                with closing(self._frames(start_s, _give_up, self.device, skipping)) as frames:
                    for frame in frames:
                        yield frame
                        start_s = frame.pts_s + frame.duration_s
            except (DomeplayerError, RuntimeError):
                log.warning(f"{self.path}: the {self.device} decoder failed. Going on in software.")
        yield from self._frames(start_s, on_damage, None, skipping)
        for message in self.damage:
            on_damage(message)

    def _frames(
        self, start_s: float, on_damage: OnDamage, device: str | None, skipping: FrameSkipping
    ) -> Generator[Frame, None, None]:
        def unless_skipped(message: str) -> None:  # Frames that were left out look just like damage.
            if not skipping.has_skipped:
                on_damage(message)

        if start_s < self.duration_s - SAME_TIME_S:
            with ExitStack() as opened:
                yield from self._timed(
                    self._decode_from(start_s, device, skipping, opened), start_s, unless_skipped
                )

    def _decode_from(
        self, start_s: float, device: str | None, skipping: FrameSkipping, opened: ExitStack
    ) -> Iterator[Decoded | None]:
        """Pictures from some time no later than `start_s`."""
        if start_s > 0:
            container, stream = self._open(device, opened)
            with suppress(av.FFmpegError):  # A file that cannot seek is decoded from its start.
                for stamp in seek_points(self.timeline, start_s):
                    container.seek(stamp, stream=stream)
                    if found := self._unless_late(container, stream, start_s, skipping):
                        return found
            opened.close()
        container, stream = self._open(device, opened)
        return self._pictures(container, stream, decoder.packets(container, stream), start_s, skipping)

    def _pictures(
        self,
        container: InputContainer,
        stream: av.VideoStream,
        packets: decoder.Packets,
        start_s: float,
        skipping: FrameSkipping,
    ) -> Iterator[Decoded | None]:
        def lateness_s(packet: decoder.Packet) -> float:
            time_s = self.timeline.seconds(packet.pts or packet.dts or 0)
            return skipping.lateness_s(time_s) if time_s > start_s + SAME_TIME_S else -math.inf

        return decoder.pictures(
            container, stream, decoder.without_late(stream, packets, lateness_s, skipping), self.orientation
        )

    def _unless_late(
        self, container: InputContainer, stream: av.VideoStream, start_s: float, skipping: FrameSkipping
    ) -> Iterator[Decoded | None] | None:
        def is_late(stamp: int | None) -> bool:
            return stamp is None or self.timeline.seconds(stamp) > start_s + SAME_TIME_S

        packets = decoder.packets(container, stream)
        keyframe = next(packets, None)
        if container.format.name == "mpeg":  # It times only some frames, and guesses badly after a seek.
            keyframe = next((packet for packet in packets if packet is not None and packet.is_keyframe), None)
        if keyframe is None or is_late(keyframe.dts if has_only_decoding_times(container) else keyframe.pts):
            return None
        pictures = self._pictures(container, stream, chain([keyframe], packets), start_s, skipping)
        first = next(filter(None, pictures), None)
        return None if first is None or is_late(first.stamp) else chain([first], pictures)

    def _open(self, device: str | None, opened: ExitStack) -> tuple[InputContainer, av.VideoStream]:
        container = opened.enter_context(open_container(self.path, _hardware(device)))
        stream = picture_stream(container, self.path)
        decoder.use_threads(stream)
        return container, stream

    def _timed(
        self, pictures: Iterator[Decoded | None], start_s: float, on_damage: OnDamage
    ) -> Iterator[Frame]:
        """A frame lasts until the next one, so each is held back until that is known."""
        held, held_s, damaged_s = None, 0.0, -math.inf
        for decoded in pictures:
            if decoded is None:
                if held_s + self.timeline.step_s > start_s:
                    self._report(held_s, damaged_s, on_damage)
                    damaged_s = held_s
                continue
            time_s = math.nan if decoded.stamp is None else self.timeline.seconds(decoded.stamp)
            if held is None:
                held, held_s = decoded.picture, time_s if 0 < time_s <= start_s + SAME_TIME_S else 0.0
                continue
            if not held_s < time_s < self.duration_s:  # The timestamp is missing or wild.
                time_s = held_s + self.timeline.step_s
            if time_s > start_s + SAME_TIME_S:
                yield Frame(held, held_s, time_s - held_s)
            held, held_s = decoded.picture, time_s
        if held is None or held_s < self.last_frame_s - self.timeline.step_s / 2:
            self._report(held_s, damaged_s, on_damage)
        if held is not None:
            left_s = self.duration_s - held_s
            yield Frame(held, held_s, left_s if left_s > SAME_TIME_S else self.timeline.step_s)

    def _report(self, time_s: float, previous_s: float, on_damage: OnDamage) -> None:
        is_at_the_cut = self.damage and self.duration_s - time_s < _ONE_STRETCH_S
        if time_s - previous_s > _ONE_STRETCH_S and not is_at_the_cut:
            on_damage(f"{self.path}: skipped a damaged stretch at {time_s:.2f} s. Copy the file again.")


def open_film(path: Path, container: InputContainer, try_hardware: bool) -> Film:
    stream = picture_stream(container, path)
    codec, fps, cut_short = stream.codec_context, frame_rate(stream), is_cut_short(path, container, stream)
    frame, is_first = _first_frame(container, stream)
    if frame is None:
        raise unreadable(path)
    pixel_aspect = stream.sample_aspect_ratio or codec.sample_aspect_ratio
    picture = Picture.from_frame(frame, orientation_of(frame, pixel_aspect))
    stamp = frame.dts if has_only_decoding_times(container) else frame.pts
    timeline = Timeline(
        (stamp if is_first else stream.start_time) or 0, float(stream.time_base or 1), float(1 / fps)
    )
    last_frame_s, duration_s = last_frame(path, container, stream, timeline)
    damage = (
        Damage(f"{path}: the file is cut short, and ends after {duration_s:.2f} s. Copy it again."),
    ) * cut_short

    devices = decoder.hardware_devices() if try_hardware and codec.name in decoder.HARDWARE_CODECS else ()
    device = next((device for device in devices if _decodes(path, device)), None)
    how = (
        f"in hardware ({device})"
        if device
        else "on the GPU"
        if decoder.is_hap_texture(stream)
        else "in software"
    )
    return Film(
        title=path.name,
        kind="film",
        size=picture.size,
        duration_s=duration_s,
        fps=fps,
        codec=codec.codec.canonical_name,
        depth=picture.coding.depth,
        has_alpha=picture.has_alpha,
        colour_tags=(frame.color_primaries, frame.color_trc),
        projection=projection_of(frame, picture.size),
        files=(path,),
        notes=(f"Decoding {codec.codec.canonical_name} {how}.", *damage),
        path=path,
        timeline=timeline,
        last_frame_s=last_frame_s,
        orientation=picture.orientation,
        device=device,
    )


def _first_frame(container: InputContainer, stream: av.VideoStream) -> tuple[av.VideoFrame | None, bool]:
    """The first that decodes, and whether none was lost before it."""
    packets = islice(decoder.packets(container, stream), _MOST_PACKETS_TO_FIRST_FRAME)
    opening = list(islice(packets, 1))
    opens_at_the_start = any(packet is not None and packet.pts == stream.start_time for packet in opening)
    if "mp4" in container.format.name and opens_at_the_start:
        # Draining the decoder at once saves decoding the frames that it would wait for.
        if frame := next(decoder.video_frames(stream, iter(opening)), None):
            return frame, True
        stream.codec_context.flush_buffers()
    for index, frame in enumerate(decoder.video_frames(stream, chain(opening, packets))):
        if frame is not None:
            return frame, index == 0
    return None, False


def _hardware(device: str | None) -> HWAccel | None:
    """FFmpeg's own fallback is refused: it is silent, and would run on one thread."""
    return HWAccel(device, allow_software_fallback=False) if device else None


def _decodes(path: Path, device: str) -> bool:
    try:
        with open_container(path, _hardware(device)) as container:
            stream = picture_stream(container, path)
            return next(container.decode(stream), None) is not None and stream.codec_context.is_hwaccel
    except (DomeplayerError, av.FFmpegError, RuntimeError):
        return False


def _give_up(message: str) -> None:
    """Software may manage what hardware calls damaged."""
    raise DomeplayerError(message)
