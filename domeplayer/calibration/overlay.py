"""What the operator reads while calibrating, and the cursor and marks, which are fixed to the frame."""

import functools
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from domeplayer.calibration.parameters import Parameter, value_of
from domeplayer.calibration.points import Point
from domeplayer.geometry.projections.base import Size
from domeplayer.render.scene import Box, Panel
from domeplayer.rig.rig import Rig

_SIDE_PX = 64
_MOST_SHOWN = 16  # Each is a texture, and the renderer keeps only so many.
_LINE_CHARACTERS = 60
_SIDES = {0: "front", 90: "right", 180: "back", -90: "left"}


def adjusting_page(rig: Rig, parameters: Sequence[Parameter], chosen: int, unsaved: bool) -> str:
    rows = []
    for offset in (-1, 0, 1):
        each = parameters[(chosen + offset) % len(parameters)]
        rows.append(f"{'' if offset else '>'}\t{each.label}\t{each.shown(value_of(rig, each.key))}")
    return "\n".join([*rows, _footer("Arrows adjust", "Tab marks spots", unsaved)])


def marking_page(
    rig: Rig,
    target: tuple[float, float],
    points: Sequence[Point],
    report: dict[str, Any] | None,
    unsaved: bool,
) -> str:
    done = " (marked)" if any(point[2:] == target for point in points) else ""
    lines = [
        f"Put the cross on {_spot_name(rig, *target)}{done}",
        f"Enter marks it.  N skips.  S solves.  Marked: {len(points)}",
    ]
    if report:
        lines.append(f"Solved, to {report['rms_deg']:.2f} degrees")
        lines += [line for warning in report["warnings"] for line in textwrap.wrap(warning, _LINE_CHARACTERS)]
    return "\n".join([*lines, _footer("Arrows move", "Tab adjusts", unsaved)])


def _footer(arrows: str, tab: str, unsaved: bool) -> str:
    return f"{arrows}.  {tab}.  {'Ctrl+S saves' if unsaved else 'H helps'}."


def _spot_name(rig: Rig, azimuth: float, altitude: float) -> str:
    if altitude >= rig.dome.aperture / 2:
        return "the pole"
    around = (
        f"the {_SIDES[int(azimuth)]}"
        if azimuth in _SIDES
        else f"{abs(azimuth):g}\xb0 {'left' if azimuth < 0 else 'right'}"
    )
    return f"{around}, {altitude:g}\xb0 up" if altitude else f"{around}, at the rim"


def point_panels(points: Sequence[Point], resolution: Size) -> list[Panel]:
    return [_panel(point[:2], resolution, is_cursor=False) for point in points[-_MOST_SHOWN:]]


def cursor_panel(position: tuple[float, float], resolution: Size) -> Panel:
    return _panel(position, resolution, is_cursor=True)


@functools.lru_cache(maxsize=2 * _MOST_SHOWN)
def _panel(position: tuple[float, float], resolution: Size, is_cursor: bool) -> Panel:
    half = _SIDE_PX / 2 * max(1, resolution[1] / 1080)
    corners = (np.add(position, [[-half], [half]]) / resolution).ravel()
    return Panel(_symbol(is_cursor), Box(*corners.tolist()))


@functools.cache
def _symbol(is_cursor: bool) -> NDArray[np.uint8]:
    """A red cross with an open middle, or a green ring. Either is outlined in black."""
    x, y = np.abs(np.indices((_SIDE_PX, _SIDE_PX)) - (_SIDE_PX - 1) / 2)
    radius = np.hypot(x, y)
    away = np.maximum(np.minimum(x, y), 5 - radius) if is_cursor else np.abs(radius - 10)
    ink = np.clip(2.5 - away, 0, 1)[..., None] * ((255, 40, 40) if is_cursor else (40, 255, 40))
    return np.dstack([ink, np.clip(4 - away, 0, 1) * 255]).astype(np.uint8)
