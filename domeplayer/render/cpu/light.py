"""The twin of linearize.frag. Light has 16 bits and four channels, the quickest for OpenCV to sample."""

import functools

import cv2
import numpy as np
from numpy.typing import NDArray

from domeplayer.media.picture import Picture
from domeplayer.render.cpu.bands import Pixels, in_parallel
from domeplayer.render.cpu.colour import signal_from_samples

MARGIN = 4  # Texels round a tap that a cubic may reach, with some to spare.
_WHITE = 65535
_STEP_TEXELS = 200_000


class LinearLight:
    """One box of each picture in turn. Where the picture wraps, each side runs on into the other."""

    def __init__(self, box: tuple[int, int, int, int], wraps: bool) -> None:
        left, top, right, bottom = self._box = box
        self._margin = MARGIN * wraps
        self.origin = (left - self._margin, top)
        self._light = np.empty((bottom - top, right - left + 2 * self._margin, 4), np.uint16)

    def of(self, picture: Picture, is_bgr: bool) -> Pixels:
        """Good until the next call."""
        (left, top, right, bottom), light, margin = self._box, self._light, self._margin
        step = max(16, _STEP_TEXELS // (right - left))

        def convert(start: int) -> None:
            box = (left, start, right, min(start + step, bottom))
            samples = [_at_full_size(picture, index, box, margin > 0) for index in range(len(picture.planes))]
            signal = signal_from_samples(samples, picture.coding, np.uint8, is_bgr)
            table = _light_table(np.iinfo(signal.dtype).max)
            linear = cv2.LUT(signal, table) if signal.itemsize == 1 else table.take(signal)
            cv2.cvtColor(
                linear, cv2.COLOR_RGB2RGBA, light[start - top : box[3] - top, margin : margin + right - left]
            )

        in_parallel(convert, range(top, bottom, step))
        if margin:
            ring = np.arange(-margin, margin) % (right - left) + margin
            light[:, :margin], light[:, -margin:] = light[:, ring[:margin]], light[:, ring[margin:]]
        return light


def signal_from_light(light: Pixels) -> Pixels:
    """Three channels of 16 bits."""
    return _signal_table().take(np.asarray(cv2.cvtColor(light, cv2.COLOR_RGBA2RGB), np.uint16))


def _at_full_size(picture: Picture, index: int, box: tuple[int, int, int, int], wraps: bool) -> Pixels:
    """A box of one plane, with chroma interpolated to where the luma's texels are."""
    plane, (left, top, right, bottom) = picture.planes[index], box
    if not (index and any(picture.coding.chroma_shift)):
        return plane[top:bottom, left:right]
    across, down = picture.coding.chroma_shift
    rows = np.arange((top >> down) - 1, (bottom >> down) + 2)
    first, last = (left >> across) - 1, (right >> across) + 2
    padded = cv2.copyMakeBorder(
        plane.take(rows, axis=0, mode="clip"), 0, 0, 1, 2, cv2.BORDER_WRAP if wraps else cv2.BORDER_REPLICATE
    )
    on_edge = picture.coding.chroma_on_edge
    full = _stretched(
        _stretched(np.atleast_3d(padded)[:, first + 1 : last + 1], 1, 1 << across, on_edge[0]),
        0,
        1 << down,
        on_edge[1],
    )
    x, y = left - (left >> across << across), top - (top >> down << down)
    return full[y : y + bottom - top, x : x + right - left]


def _stretched(samples: Pixels, axis: int, times: int, on_edge: bool) -> Pixels:
    """Without the first and last along this axis. OpenCV's own resizing would round with a bias."""
    before, own, after = (
        samples[(slice(None),) * axis + (part,)] for part in (slice(-2), slice(1, -1), slice(2, None))
    )
    places = (step / times if on_edge else (step + 0.5) / times - 0.5 for step in range(times))
    parts: list[Pixels] = [
        cv2.addWeighted(own, 1 - abs(at), after if at > 0 else before, abs(at), 0) if at else own
        for at in places
    ]
    if axis == 1:
        return cv2.merge(parts).reshape(len(own), own.shape[1] * times, -1)
    return np.stack([part.reshape(own.shape) for part in parts], axis=1).reshape(
        len(own) * times, *own.shape[1:]
    )


@functools.cache
def _light_table(white: int) -> NDArray[np.uint16]:
    signal = np.arange(white + 1) / white
    light = np.where(signal < 0.04045, signal / 12.92, ((signal + 0.055) / 1.055) ** 2.4)
    return np.asarray(np.round(light * _WHITE), np.uint16)


@functools.cache
def _signal_table() -> NDArray[np.uint16]:
    light = np.arange(_WHITE + 1) / _WHITE
    signal = np.where(light < 0.0031308, light * 12.92, 1.055 * light ** (1 / 2.4) - 0.055)
    return np.asarray(np.round(signal * _WHITE), np.uint16)
