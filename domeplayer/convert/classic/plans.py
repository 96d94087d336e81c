"""The picture that each tool's flags ask for. docs/classic.md records the choices behind them."""

import math
from typing import Any, NamedTuple

import numpy as np

from domeplayer.convert.classic.flags import Given
from domeplayer.errors import UsageError
from domeplayer.geometry.aim import Aim, Array
from domeplayer.geometry.projections.base import Projection, Size
from domeplayer.geometry.projections.cylinder import Cylinder
from domeplayer.geometry.projections.registry import projection_from_table

_GREY = (128, 128, 128)
_MAPPINGS = ("equidistant", "stereographic", "equisolid", "orthographic")
_OBJ_SHAPES = ("grid", "polar", "sphere")


class Plan(NamedTuple):
    source: Projection
    output: Projection
    size: tuple[float, float]
    background: tuple[int, int, int] | None = None
    eye: tuple[float, float, float] | None = None
    exports: tuple[str, ...] = ()  # remap, stmap, or the shape of a model.


def _projection(name: str, **keys: Any) -> Projection:
    """Checked as a SPEC would be. A key that is None keeps its default."""
    return projection_from_table({"projection": name} | {k: v for k, v in keys.items() if v is not None})


def _aim(matrix: Array) -> dict[str, float]:
    return {axis: round(angle, 6) for axis, angle in Aim.from_matrix(matrix)._asdict().items()}


def _lens(given: Given, default_radius: float, matrix: Array, uncropped: bool = False) -> Projection:
    cx, cy = given["centre"] or (None, None)
    poly = given.values.get("poly")
    return _projection(
        "fisheye",
        fov=given["lens_fov"],
        cx=cx,
        cy=cy,
        radius=given["radius"] or default_radius,
        radius_y=given.values.get("radius_y"),
        poly=poly,
        crop="none" if uncropped and not poly else "circle",
        **_aim(matrix),
    )


def _height(given: Given, derived: float) -> float:
    return float(given["height"]) if (given["height"] or 0) > 0 else derived


def offaxis(given: Given, _: Size) -> Plan:
    master, width = _projection("domemaster"), given["width"]
    # The top of a dome master is the back of the dome.
    return Plan(master, master, (width, _height(given, width)), eye=(given["dx"], -given["dy"], 0))


def sphere2fish(given: Given, _: Size) -> Plan:
    output = _projection(
        "fisheye",
        fov=given["fov"],
        mapping=_MAPPINGS[given["mapping"]],
        power=given["power"] if given["mapping"] == 0 else None,
        crop="none" if given["full"] else "circle",
        **_aim(given.rotation()),
    )
    source = _projection("equirect", lon=(-90, 90) if given["half"] else None)
    return Plan(source, output, (given["width"],) * 2, given["background"])


def pan2sph(given: Given, size: Size) -> Plan:
    width, band = given["width"], (0, given["top"])
    rows = "sine" if given["sine"] else "radial"
    source = _projection("cylinder", rows=rows, lat=band, pan=360 * given["shift"] / size[0])
    output = _projection("domemaster")
    if given["inside_out"]:
        output = _projection("ring", inner=width / 2 * (1 - given["top"] / 90), lat=band, inside_out=True)
    return Plan(source, output, (width, width), given["background"])


def pano2fish(given: Given, size: Size) -> Plan:
    width = given["width"] if given["width"] > 0 else round(size[0] / math.pi)
    (top, bottom), (at_bottom, at_top) = given["rows"] or (size[1], 0), given["radii"] or (width / 2, 0)
    if top == bottom or at_bottom == at_top:
        raise UsageError("-h and -r each need two different values. Change one.")
    per_row = (at_top - at_bottom) / (top - bottom)
    # The rows that are shown, counted from the bottom: without -c, all that come before the centre.
    rows = np.clip(sorted((top, bottom)) if given["clear"] else (0, size[1]), 0, size[1]).astype(float)
    at_centre = bottom - at_bottom / per_row
    rows = np.maximum(rows, at_centre) if per_row > 0 else np.minimum(rows, at_centre)
    if rows[0] >= rows[1]:
        raise UsageError(f"-h: the panorama has only {size[1]} rows. Give a range within them.")
    inner, outer = sorted(np.maximum(at_bottom + (rows - bottom) * per_row, 0).round(6))
    lat = tuple(90 * rows / size[1])
    ring = _projection(
        "ring", inner=inner, outer=outer, lat=lat, inside_out=per_row > 0, flip=given["reverse"]
    )
    return Plan(_projection("equirect", lat=(0, 90), pan=given["phase"]), ring, (width, width))


def fish2persp(given: Given, size: Size) -> Plan:
    output = _projection("perspective", fov=given["fov"], **_aim(given.rotation(tilt_sign=1)))
    return Plan(_lens(given, size[0] / 2, np.eye(3)), output, (given["width"], given["height"]))


def frontfish2pano(given: Given, size: Size) -> Plan:
    source = _lens(given, size[0] / 2, Aim(tilt=-given["lens_tilt"], roll=-given["lens_roll"]).matrix)
    lon, lat = given["lens_fov"] / 2, given["tall"] / 2
    output = _projection("cylinder", lon=(-lon, lon), lat=(-lat, lat))
    return Plan(source, output, (given["width"], _height(given, given["width"] / output.aspect)))


def fish2sphere(given: Given, size: Size) -> Plan:
    fades = {key: given[key] for key in ("fade_lon", "fade_lat", "clip_lon", "clip_lat")}
    width = given["width"] or 4 * size[0]
    exports = [kind for kind in ("remap", "stmap") if given[kind]]
    return Plan(
        _lens(given, size[0] / 2, given.rotation().T, uncropped=True),
        _projection("equirect", **fades),
        (width, width / 2),
        given["background"] or (None if given["fade_lon"] or given["fade_lat"] else _GREY),
        exports=(*exports, *(() if given["model"] is None else (_OBJ_SHAPES[given["model"]],))),
    )


def fish2pano(given: Given, size: Size) -> Plan:
    source = _lens(given, size[0] / 2, given.rotation(tilt_sign=1).T @ Aim(tilt=90).matrix, uncropped=True)
    output = _projection(
        Cylinder.name,
        lon=tuple(lon - 180 for lon in given["lon"]),
        lat=given["lat"] or (-given["tall"] / 2, given["tall"] / 2),
        split=given["split"],
    )
    frame = (given["width"], _height(given, given["width"] / output.aspect))
    return Plan(source, output, frame, _GREY, exports=("cylinder",) if given["model"] else ())


def fish2cube(given: Given, size: Size) -> Plan:
    side = given["width"] or size[0] / 4
    return Plan(
        _lens(given, size[1] / 2, given.rotation().T), _projection("cubemap", layout="faces"), (side, side)
    )
