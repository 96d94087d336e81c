"""Per-pixel maps for other programs, from `Renderer.coordinates`."""

import av
import numpy as np
from numpy.typing import NDArray

from domeplayer.geometry.projections.base import Size
from domeplayer.media.write.images import encode_float_tiff, encode_with_ffmpeg

Coordinates = NDArray[np.float32]  # (rows, columns, 4): x, y, weight and gain.

# It is also the only maximum that FFmpeg does not rescale, and -1 would be read as 1.
_UNMAPPED = 65535


def remap_files(coordinates: Coordinates, source_size: Size) -> list[bytes]:
    """The PGMs of source columns and of source rows, for FFmpeg's remap filter."""
    height, width, _ = coordinates.shape
    whole = np.clip(np.floor(coordinates[..., :2]), 0, np.subtract(source_size, 1))
    whole[coordinates[..., 2] <= 0] = _UNMAPPED
    header = f"P5\n{width} {height}\n{_UNMAPPED}\n".encode()
    return [header + whole[..., axis].astype(">u2").tobytes() for axis in (0, 1)]


def stmap_file(coordinates: Coordinates, source_size: Size, as_exr: bool) -> bytes:
    """Red and green are u and v from the bottom-left corner. An EXR's alpha is the matte, with fades."""
    x, y, weight, gain = np.moveaxis(coordinates, -1, 0)
    stmap = np.dstack([x / source_size[0], 1 - y / source_size[1], np.zeros_like(x), weight * gain])
    stmap[weight <= 0] = 0
    if as_exr:
        return encode_with_ffmpeg(av.VideoFrame.from_ndarray(stmap, "gbrapf32le"), "exr")
    return encode_float_tiff(stmap[..., :3])
