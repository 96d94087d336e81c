"""SGCT's and OpenSpace's JSON, in which each viewport is a projector."""

import dataclasses
import json
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from domeplayer.errors import DomeplayerError
from domeplayer.geometry.aim import Aim
from domeplayer.geometry.projections.base import Size
from domeplayer.reading import read_bytes, read_text
from domeplayer.rig.formats import domeprojection, pfm
from domeplayer.rig.formats.bourke import read_mesh
from domeplayer.rig.formats.channel import Channel, Frustum, ImportOptions, aim_from_quaternion, from_grid
from domeplayer.rig.formats.companions import INDEX_LIMIT_MB, beside, frame_size, number
from domeplayer.rig.formats.sgc import read_sgc
from domeplayer.rig.mask import read_levels

log = logging.getLogger(__name__)

_Table = dict[str, Any]
_WHOLE_PICTURE = np.array([[(0.0, 1.0), (1.0, 1.0)], [(0.0, 0.0), (1.0, 0.0)]])


def read_config(path: Path, options: ImportOptions) -> Iterator[Channel]:
    try:
        config = json.loads(
            read_text(path, "JSON file", INDEX_LIMIT_MB),
            object_hook=lambda table: {key.strip().lower(): value for key, value in table.items()},
        )
    except (ValueError, RecursionError) as error:
        raise DomeplayerError(f"{path}: this is no sound JSON: {error}. Correct it.") from None
    try:
        for node in config["nodes"]:
            for window in node["windows"]:
                if "gui" not in str(window.get("tags", "")).lower():  # OpenSpace's own controls.
                    yield from (
                        _viewport(path, window, each, options) for each in window.get("viewports", ())
                    )
    except (KeyError, TypeError, AttributeError) as error:
        lacks = f"has no {error}" if isinstance(error, KeyError) else "is laid out otherwise"
        raise DomeplayerError(
            f"{path}: an SGCT configuration has nodes, windows and viewports, and this {lacks}. "
            "Check that it is the right file."
        ) from None


def _viewport(path: Path, window: _Table, viewport: _Table, options: ImportOptions) -> Channel:
    def pair(table: _Table, key: str, default: float | None) -> list[float]:
        return [number((table.get(key) or {}).get(axis, default), f"{key}.{axis}", path) for axis in "xy"]

    (left, bottom), (width, height) = pair(viewport, "pos", 0), pair(viewport, "size", 1)
    columns, rows = pair(window, "size", None)
    resolution = options.resolution or frame_size(columns * width, rows * height, path)
    mesh = beside(path, viewport["mesh"]) if viewport.get("mesh") else None
    channel = _geometry(path, viewport.get("projection") or {}, mesh, resolution)
    if (left, bottom, width, height) != (0, 0, 1, 1):
        channel.keys["region"] = [left, max(0, 1 - bottom - height), width, height]
    if "monitor" in window:
        channel.keys["display"] = str(window["monitor"])
    if viewport.get("blendmask"):
        channel.masks["blend_mask"] = read_levels(beside(path, viewport["blendmask"]))
    if viewport.get("blacklevelmask"):
        levels = read_levels(beside(path, viewport["blacklevelmask"]))
        if levels.values.mean() > np.iinfo(levels.values.dtype).max / 2:  # SGCT's code multiplies by it.
            log.warning(
                "%s is mostly white, so it is no black lift. It is left out.", viewport["blacklevelmask"]
            )
        else:
            channel.masks["black_mask"], channel.keys["black_gamma"] = levels, 2.2
    return channel


def _geometry(path: Path, projection: _Table, mesh: Path | None, resolution: Size) -> Channel:
    kind, suffix = str(projection.get("type", "no projection")), mesh.suffix.lower() if mesh else ""
    if mesh and suffix == ".sgc":  # It brings its own frustum.
        return read_sgc(mesh, resolution)
    match kind.strip().lower().removesuffix("projection"), suffix:
        case "fisheye", "" | ".data":
            return _fisheye(path, projection, mesh, resolution)
        case "planar", "":
            return from_grid(_WHOLE_PICTURE, _frustum(path, projection).directions, resolution)
        case "planar" | "texturemapped", ".csv" if mesh:
            return domeprojection.read_warp(mesh, _frustum(path, projection), resolution)
        case "texturemapped", ".pfm" if mesh:
            places = pfm.decode(read_bytes(mesh, "warp", pfm.LIMIT_MB), str(mesh))[..., :2]
            return from_grid(places, _frustum(path, projection).directions, resolution)
    raise DomeplayerError(
        f"{path}: {kind[:60]}{f' with a {suffix} mesh' if mesh else ''} cannot be read. "
        "Export the calibration as MPCDI, .sgc or domeprojection CSV."
    )


def _fisheye(path: Path, projection: _Table, mesh: Path | None, resolution: Size) -> Channel:
    fov = number(projection.get("fov", 180), "fov", path)
    if tilt := number(projection.get("tilt", 0), "tilt", path):
        log.warning(
            "%s tilts its fisheye by %g degrees. If the dome is tilted, set [dome] tilt.", path.name, tilt
        )
    if mesh is None:
        return Channel(resolution, keys={"tilt": 90, "lens": {"projection": "fisheye", "fov": fov}})
    warp = read_mesh(mesh)
    nodes = warp.nodes.copy()
    nodes[..., 2:4] = 0.5 + (nodes[..., 2:4] - 0.5) * fov / 180
    return Channel(resolution, mesh=dataclasses.replace(warp, nodes=nodes))


def _frustum(path: Path, projection: _Table) -> Frustum:
    fov, turn = projection["fov"], projection.get("orientation") or {}
    if "w" in turn:
        aim = aim_from_quaternion(*(number(turn.get(key), f"orientation.{key}", path) for key in "xyzw"))
    else:
        aim = Aim(*(number(turn.get(key, 0), f"orientation.{key}", path) for key in ("yaw", "pitch", "roll")))

    def edge(key: str, whole: str) -> float:
        return number(fov[key], f"fov.{key}", path) if key in fov else number(fov.get(whole), "fov", path) / 2

    edges = -edge("left", "hfov"), edge("right", "hfov"), -edge("down", "vfov"), edge("up", "vfov")
    return Frustum(aim, *edges).checked(str(path))
