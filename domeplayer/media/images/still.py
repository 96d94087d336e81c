"""Image files."""

import dataclasses
import functools
import io
import math
import struct
from collections.abc import Callable, Generator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, cast

import av
import numpy as np

from domeplayer.errors import DomeplayerError
from domeplayer.media.clip import Clip, Frame, OnDamage, log
from domeplayer.media.container import (
    DECODER_OPTIONS,
    check_readable,
    check_size,
    open_container,
    picture_stream,
    unreadable,
)
from domeplayer.media.film.tags import orientation_of
from domeplayer.media.images import exr
from domeplayer.media.picture import Picture, converted

IMAGE_SUFFIXES = frozenset(
    (".png", ".jpg", ".jpeg", ".tga", ".tif", ".tiff", ".exr", ".bmp", ".dpx", ".webp")
)
_SIGNATURES = {
    b"\x89PNG": "png",
    b"\xff\xd8\xff": "mjpeg",
    b"II*\0": "tiff",
    b"MM\0*": "tiff",
    b"v/1\x01": "exr",
}
_PILLOW_FORMATS = {"png": "PNG", "mjpeg": "JPEG", "tiff": "TIFF", "targa": "TGA"}
_UNSPECIFIED = 2
_TIFF_BITS_PER_SAMPLE = 258
_TIFF_JPEG_ENTRY = (259, 3, 1, 7)  # Compression, as one short number, is JPEG.
_LARGEST_FILE_BYTES = 2**31 - 1024  # That of an FFmpeg packet.

Reader = Callable[[Path], Picture]


@dataclass(frozen=True, kw_only=True)
class Still(Clip):
    read: Reader

    def frames(self, start_s: float = 0.0, on_damage: OnDamage = log.warning) -> Generator[Frame, None, None]:
        yield Frame(_read_once(self.read, self.files), 0.0, math.inf)


def open_still(files: tuple[Path, ...], read: Reader) -> Still:
    """`read` makes the picture, given the first of the files."""
    picture = _read_once(read, files)
    return Still(
        title=files[0].name,
        kind="still",
        size=picture.size,
        duration_s=math.inf,
        codec=image_codec(files[0]) or files[0].suffix[1:].lower(),
        depth=picture.coding.depth,
        has_alpha=picture.has_alpha,
        files=files,
        read=read,
    )


def _read_once(read: Reader, files: tuple[Path, ...]) -> Picture:
    """Opening and showing share one decode, and yet a list of clips holds no pixels."""
    for path in files:
        check_readable(path)
    versions = tuple((s.st_ino, s.st_size, s.st_mtime_ns) for s in map(Path.stat, files))
    return _latest(read, files[0], versions)


@functools.lru_cache(maxsize=1)
def _latest(read: Reader, path: Path, _versions: object) -> Picture:
    return read(path)


def image_codec(path: Path) -> str | None:
    """For the usual formats, by what the file holds. Only TGA has to be known by its name."""
    head = check_readable(path)
    by_name = "targa" if path.suffix.lower() == ".tga" else None
    return next((codec for signature, codec in _SIGNATURES.items() if head.startswith(signature)), by_name)


def read_picture(path: Path, pixel_format: str | None = None) -> Picture:
    """As it is stored, or else converted to one of FFmpeg's pixel formats."""
    try:
        codec = image_codec(path)
        frame = _decode(path, codec) if codec else _decode_in_container(path)
    except (av.FFmpegError, OSError):
        raise unreadable(path) from None
    check_size((frame.width, frame.height), path)
    pixel_format = pixel_format or _without_false_alpha(frame, codec)
    picture = Picture.from_frame(
        converted(frame, pixel_format) if pixel_format else frame, orientation_of(frame)
    )
    if codec == "exr" and picture.has_alpha:
        return dataclasses.replace(picture, coding=picture.coding._replace(transfer="linear-premultiplied"))
    return picture


def _without_false_alpha(frame: av.VideoFrame, codec: str | None) -> str | None:
    """FFmpeg gives every palette an alpha channel, and a CMYK JPEG too."""
    if frame.format.has_palette:
        palette = np.frombuffer(cast(bytes, frame.planes[1]), np.uint32)
        return "rgb24" if (palette >> 24 == 255).all() else None
    if codec == "mjpeg" and len(frame.format.components) == 4:
        return "rgb24"
    return None


def _decode(path: Path, codec: str) -> av.VideoFrame:
    """Without a container, whose probing would decode the picture a second time."""
    if (length := path.stat().st_size) > _LARGEST_FILE_BYTES:
        raise DomeplayerError(f"{path}: an image file may be at most 2 GB. Scale it down, or compress it.")
    packet: av.Packet[Any] = av.Packet(length)
    with path.open("rb", buffering=0) as file:
        if file.readinto(cast(bytearray, packet)) != length:
            raise unreadable(path)
    data = memoryview(cast(bytes, packet))
    if codec == "tiff" and _holds_jpeg(data):  # FFmpeg would quietly return black.
        return _second_opinion(bytes(data), path, codec)
    decoder = cast(av.VideoCodecContext, av.CodecContext.create(codec, "r"))
    decoder.options = dict(DECODER_OPTIONS)
    if codec == "mjpeg":
        decoder.options["err_detect"] = "explode"  # Or half a JPEG passes for a whole one.
    elif codec == "exr":
        check_size(exr.declared_size(data), path)
        if exr.is_cut_short(data):
            raise unreadable(path)
    try:
        return (decoder.decode(packet) or decoder.decode(None))[0]
    except (av.FFmpegError, IndexError):
        return _second_opinion(bytes(data), path, codec)


def _holds_jpeg(tiff: memoryview) -> bool:
    order: Literal["little", "big"] = "little" if tiff[0] == ord("I") else "big"
    directory = tiff[int.from_bytes(tiff[4:8], order) :][
        :256
    ]  # Its entries are sorted, and this comes early.
    return struct.pack("<HHIH" if order == "little" else ">HHIH", *_TIFF_JPEG_ENTRY) in bytes(directory)


def _decode_in_container(path: Path) -> av.VideoFrame:
    with open_container(path) as container:
        stream = picture_stream(container, path)
        stream.codec_context.options = dict(DECODER_OPTIONS)
        if (frame := next(container.decode(stream), None)) is None:
            raise unreadable(path)
        if stream.codec_context.name == "dpx":  # Writers tag it "linear" when they mean "not logarithmic".
            frame.color_trc = _UNSPECIFIED
        return frame


def _second_opinion(data: bytes, path: Path, codec: str) -> av.VideoFrame:
    """FFmpeg does not say why it refuses: the picture may be too large, or of a kind that Pillow reads."""
    from PIL import Image, ImageOps

    if codec not in _PILLOW_FORMATS:
        raise unreadable(path)
    Image.init()
    try:
        image = Image.OPEN[_PILLOW_FORMATS[codec]][0](io.BytesIO(data), "")  # This reads only the header.
        check_size(image.size, path)
        bits = getattr(image, "tag_v2", {}).get(_TIFF_BITS_PER_SAMPLE, 8)
        if codec in ("mjpeg", "tiff") and np.max(bits) <= 8:  # Pillow would throw away any more.
            mode = "RGBA" if image.has_transparency_data else "RGB"
            pixels = np.asarray((ImageOps.exif_transpose(image) or image).convert(mode))
            return av.VideoFrame.from_ndarray(pixels, format="rgba" if mode == "RGBA" else "rgb24")
    except (OSError, SyntaxError, ValueError, TypeError, struct.error, Image.DecompressionBombError):
        pass
    raise unreadable(path)
