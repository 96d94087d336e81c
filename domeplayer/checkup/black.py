"""Is there anything to see? A render that failed, or a variant that is read wrongly, is often all black."""

import math
from collections.abc import Iterator
from contextlib import closing

import numpy as np
from PIL import Image

from domeplayer.checkup.diagnostic import Caution, Diagnostic
from domeplayer.media.clip import Clip
from domeplayer.media.picture import Picture
from domeplayer.show.item import Item

_PLACES = (0.5, 0.25, 0.75, 0.1, 0.9)
_BLACK = 2.5 / 255  # Codecs leave this much noise in black.
_BLOCK_FORMATS = {"dxt1": 1, "dxt5": 3, "bc7": 7}  # As Pillow numbers them.


def black_diagnostics(clip: Clip, item: Item) -> Iterator[Diagnostic]:
    """The first picture that shows anything ends the search, so most items cost one frame."""
    end_s = min(clip.duration_s, item.out_s or math.inf, item.in_s + (item.lasts_s or math.inf))
    times_s = [0.0] if clip.kind == "still" else [item.in_s + at * (end_s - item.in_s) for at in _PLACES]
    seen = 0
    for time_s in times_s:
        with closing(clip.frames(time_s, lambda _: None)) as frames:
            frame = next(frames, None)
        if frame and not _is_black(frame.picture):
            return
        seen += frame is not None
    if seen:
        look = "black or transparent" if clip.has_alpha else "black"
        where = "all over" if clip.kind == "still" else "at every place sampled"
        yield Caution(f"It is {look} {where}. If that is not meant, export it again.")


def _is_black(picture: Picture) -> bool:
    """Every pixel counts, since a sky may be a few stars."""
    levels = _highest_levels(picture)
    colour = max(level for sample, level in levels.items() if sample in "rgby")
    if picture.coding.depth == 32:  # Linear light, which may shine where alpha is zero.
        return colour < _BLACK / 12.92
    return colour * levels.get("a", 1.0) < _BLACK


def _highest_levels(picture: Picture) -> dict[str, float]:
    """Of each sample, from 0 at black to 1."""
    coding, planes = picture.coding, picture.planes
    order = coding.order
    if picture.compression:
        blocks = planes[0].tobytes()
        image = Image.frombytes(
            "RGBA", picture.stored_size, blocks, "bcn", _BLOCK_FORMATS[picture.compression]
        )
        planes, order = (np.asarray(image),), "uv0y" if coding.matrix == "scaled-ycocg" else order
    samples = (plane[..., index] for plane in planes for index in range(plane.shape[2]))
    highest = {name: float(np.fmax.reduce(each, None)) for name, each in zip(order, samples, strict=False)}
    if coding.depth == 32:
        return highest
    full = ((1 << coding.depth) - 1) << coding.padding_bits
    black = 0 if coding.full_range else 16 / 255
    return {name: code / full - (0 if name == "a" else black) for name, code in highest.items()}
