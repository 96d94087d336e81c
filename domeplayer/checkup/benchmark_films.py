"""Short films as hard to decode as a real show, made on the spot for `doctor --benchmark`."""

import struct
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any, cast

import av
import cramjam
import numpy as np
from numpy.typing import NDArray

_GROUP = 6  # Frames that are encoded. The film repeats them, since encoding is far slower than decoding.
_FRAMES = 120
_TICK_S = Fraction(1, 30)
_DRIFT_PX = 4
_HAP_Q_SNAPPY = 0xBF


def _texture(side: int) -> NDArray[np.uint8]:
    """Blotches with fine grain over them, as the planes of a 4:2:0 frame."""
    random = np.random.default_rng(0)
    blotches = random.integers(40, 200, (17, 17), dtype=np.uint8)
    tile = av.VideoFrame.from_ndarray(blotches, "gray").reformat(512, 512).to_ndarray()
    grainy = tile + random.integers(0, 14, tile.shape, dtype=np.uint8)
    return np.tile(grainy, (side // 256, side // 512))[: side * 3 // 2]


def _encoded(encoder: str, pixel_format: str, **options: str) -> Callable[[Path, int], None]:
    def write(path: Path, side: int) -> None:
        texture = _texture(side)
        with av.open(path, "w") as container:
            stream = cast(av.VideoStream, container.add_stream(encoder, 30, options))
            codec = stream.codec_context
            codec.width, codec.height, codec.pix_fmt = side, side, pixel_format
            codec.thread_type = "AUTO"
            packets = []
            for index in range(_GROUP):
                frame = av.VideoFrame.from_ndarray(np.roll(texture, _DRIFT_PX * index, axis=1), "yuv420p")
                packets += stream.encode(frame)
            packets += stream.encode(None)
            _repeat(container, stream, [(bytes(packet), packet.is_keyframe) for packet in packets])

    return write


def _hap_q(path: Path, side: int) -> None:
    """Any bytes are a valid texture. With half of each block's alike, Snappy saves what it does on a show."""
    blocks = np.random.default_rng(0).integers(0, 256, (side * side // 16, 16), dtype=np.uint8)
    blocks[:, 8:] = 128
    body = bytes(cramjam.snappy.compress_raw(blocks.tobytes()))
    with av.open(path, "w") as container:
        stream = container.add_mux_stream("hap", 30, width=side, height=side)
        _repeat(
            container, stream, [(struct.pack("<3xBI", _HAP_Q_SNAPPY, len(body)) + body, True)], _FRAMES // 6
        )
    # The muxer names it plain HAP, and offers no way to say otherwise.
    with path.open("r+b") as file:
        tail_at = file.seek(-4096, 2)
        file.seek(tail_at + file.read().rindex(b"Hap1"))
        file.write(b"HapY")


def _repeat(container: Any, stream: Any, group: list[tuple[bytes, bool]], frames: int = _FRAMES) -> None:
    for index in range(frames):
        data, is_keyframe = group[index % len(group)]
        packet = av.Packet(data)
        packet.stream, packet.time_base, packet.is_keyframe = stream, _TICK_S, is_keyframe
        packet.pts = packet.dts = index
        packet.duration = 1
        container.mux(packet)


# The quickest presets, with the tools that cost decoding time switched back on.
WRITERS: dict[str, Callable[[Path, int], None]] = {
    "H.264": _encoded("libx264", "yuv420p", preset="superfast", bf="0", crf="24"),
    "HEVC 10-bit": _encoded(
        "libx265", "yuv420p10le", preset="ultrafast", crf="26", **{"x265-params": "bframes=0:log-level=none"}
    ),
    "HAP Q": _hap_q,
    "JPEG frames": _encoded("mjpeg", "yuvj420p", qmin="3", qmax="3"),
}
