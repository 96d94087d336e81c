"""Frames that are flagged as interlaced, made whole by FFmpeg's bwdif."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import TypeVar

import av
import av.filter

_Frame = TypeVar("_Frame", av.VideoFrame, av.VideoFrame | None)

_PARITIES = {2: "tff", 3: "bff", 4: "tff", 5: "bff"}  # By AVFieldOrder, as FFmpeg writes it.
_SHORTEST_SIDE = 8  # bwdif needs a few rows of chroma.


def declared_parity(codec: av.VideoCodecContext) -> str | None:
    """The container's word, for the editing codecs whose frames may have no flag of their own."""
    return _PARITIES.get(codec.field_order) if codec.codec.intra_only else None


def deinterlaced(frames: Iterable[_Frame], parity: str | None = None) -> Iterator[_Frame]:
    """One for each, at the same time. None passes through. Until a frame needs it, there is no delay."""
    bwdif = None
    for frame in frames:
        if bwdif and (frame is None or _shape(frame) != bwdif.shape):
            yield from bwdif.push(None)
            bwdif = None
        if frame is not None and not bwdif and min(frame.width, frame.height) >= _SHORTEST_SIDE:
            if frame.interlaced_frame:
                bwdif = _Bwdif(frame, "deint=interlaced")
            elif parity:
                bwdif = _Bwdif(frame, f"deint=all:parity={parity}")
        if bwdif:
            yield from bwdif.push(frame)
        else:
            yield frame
    if bwdif:
        yield from bwdif.push(None)


def _shape(frame: av.VideoFrame) -> str:
    return (
        f"video_size={frame.width}x{frame.height}:pix_fmt={frame.format.name}"
        f":colorspace={int(frame.colorspace)}:range={int(frame.color_range)}"
    )


class _Bwdif:
    def __init__(self, first: av.VideoFrame, options: str) -> None:
        self.shape = _shape(first)
        self._waiting: deque[av.VideoFrame] = deque()
        self._graph = graph = av.filter.Graph()
        source = graph.add("buffer", f"{self.shape}:time_base=1/1")
        graph.link_nodes(source, graph.add("bwdif", f"mode=send_frame:{options}"), graph.add("buffersink"))
        graph.configure()

    def push(self, frame: av.VideoFrame | None) -> list[av.VideoFrame]:
        """What is ready. It looks one frame ahead, and None ends the run."""
        if frame is not None:
            self._waiting.append(frame)
        self._graph.vpush(frame)
        ready = []
        with suppress(BlockingIOError, EOFError):
            while self._waiting:
                whole, original = self._graph.vpull(), self._waiting.popleft()
                whole.pts, whole.dts = original.pts, original.dts  # The filter counts in fields.
                if original.time_base:
                    whole.time_base = original.time_base
                ready.append(whole)
        return ready
