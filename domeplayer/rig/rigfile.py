"""Rig files and presets: reading them, refusing impossible ones, and changing them safely."""

import dataclasses
import logging
import math
import os
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, TypeVar

from domeplayer.errors import DomeplayerError, suggest
from domeplayer.fields import FieldError, build, coerce, refuse_unknown
from domeplayer.files import atomic_path, refuse_overwrite, write_text
from domeplayer.geometry.dome import Dome
from domeplayer.geometry.projections.base import Projection
from domeplayer.geometry.projections.registry import projection_from_table
from domeplayer.reading import read_bytes, read_text
from domeplayer.resources import CONFIGS
from domeplayer.rig import rigtext, trace
from domeplayer.rig.formats.bourke import read_mesh
from domeplayer.rig.mask import read_mask
from domeplayer.rig.rig import Mirror, Projector, Rig, RigSound

log = logging.getLogger(__name__)

T = TypeVar("T")

VERSION = 1
PRESETS = (
    "fisheye-centred",
    "fisheye-truncated",
    "fisheye-offaxis",
    "mirror-16x9",
    "mirror-16x10",
    "mirror-4x3",
    "upright",
)
_LIMIT_MB = 1
_LEAST_LIKELY_SHARE = 0.02  # Of the frame, on the dome.
_SECTIONS = ("version", "dome", "projector", "audio", "tracker")
_FILE_READERS: dict[str, Callable[[Path], object]] = {"mesh": read_mesh, "mask": read_mask}


def rig_path(name_or_path: str | Path) -> Path:
    """The user's own file comes before a preset of the same name."""
    path, name = Path(name_or_path), str(name_or_path).lower().replace("centered", "centred")
    if os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises on a name that is too long.
        return path
    if name in PRESETS:
        return CONFIGS / f"{name}.toml"
    if path.suffix or len(path.parts) != 1:
        return path  # Reading it says what is wrong.
    raise DomeplayerError(f"{name_or_path}: there is no such rig file or preset. {suggest(name, PRESETS)}")


def is_preset(path: Path) -> bool:
    return path.stem in PRESETS and path.resolve().parent == CONFIGS.resolve()


def load_rig(name_or_path: str | Path) -> Rig:
    """From a file, or from a preset's name."""
    path = rig_path(name_or_path)
    return _parse(_read(path), path)


def describe_presets() -> dict[str, str]:
    """Each preset's name, and the first line of its file."""
    return {name: _read(CONFIGS / f"{name}.toml").partition("\n")[0].lstrip("# ") for name in PRESETS}


def copy_rig(name_or_path: str | Path, out: Path, overwrite: bool = False) -> None:
    refuse_overwrite(out, overwrite, (rig_path(name_or_path),))
    update_rig(Path(name_or_path), {}, out)


def update_rig(path: Path, changes: Mapping[str, object], out: Path | None = None) -> None:
    """Sets dotted keys such as "projector.lens.throw" and keeps the comments. None removes a key.

    Writes to `out` if given. A file that is replaced is kept as NAME.bak. Nothing is written unless it loads.
    """
    path = rig_path(path)
    out = out or path
    if is_preset(out):
        raise DomeplayerError(
            f"{path.stem}: a preset cannot be changed. "
            f"Start your own file with: domeplayer rig {path.stem} my-dome.toml"
        )
    before = _read(path)
    with _blaming(path):
        text = rigtext.edit(before, {**_moved_files(_tables(before, path), path, out), **changes})
    _parse(text, out)
    write_with_backup(out, text)


def write_with_backup(path: Path, text: str) -> None:
    if path.exists():
        old = read_bytes(path, "file to replace", _LIMIT_MB)
        if old == text.encode():
            return
        with atomic_path(path.with_name(path.name + ".bak")) as backup:
            backup.write_bytes(old)
    write_text(path, text)


def check_geometry(rig: Rig) -> None:
    """Raises FieldError for a rig that cannot work."""
    projector, mirror = rig.projector, rig.projector.mirror
    if mirror and math.dist(projector.position, mirror.position) <= mirror.radius:
        raise FieldError(
            "projector.position",
            "the lens is inside the mirror. Move it, or correct projector.mirror.position "
            "(the centre of the mirror's sphere) or projector.mirror.radius.",
        )
    if projector.lens and trace.frame_share_on_dome(projector, rig.dome) == 0:
        raise FieldError(
            "projector.position, pan and tilt",
            f"no light reaches the dome{' by way of projector.mirror' if mirror else ''}. "
            "Lengths are in metres from the dome's centre; pan 0 faces the front, and tilt 90 straight up.",
        )


def warn_of_waste(rig: Rig, name: str | Path) -> None:
    """Lengths in centimetres put the projector so far away that the dome is a speck in its frame."""
    if rig.projector.lens and trace.frame_share_on_dome(rig.projector, rig.dome) < _LEAST_LIKELY_SHARE:
        log.warning(
            "%s: almost no light lands on the dome. Check the aim, and that lengths are in metres.",
            name,
        )


def _read(path: Path) -> str:
    return rigtext.tidy(read_text(path, "rig file", _LIMIT_MB))


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except FieldError as error:
        raise DomeplayerError(f"{path}: {error}") from None


def _tables(text: str, path: Path) -> dict[str, Any]:
    try:
        return _lowered(tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:60] if place else ""
        raise DomeplayerError(
            f"{path}: {error}{f': {line!r}' if line else ''}. A rig file is TOML: write each key once, "
            "as key = value, with text in quotes and lists in brackets."
        ) from None


def _lowered(table: Mapping[str, Any]) -> dict[str, Any]:
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        if key.lower() in lowered:
            raise FieldError(key, "it is given twice. Keep one.")
        lowered[key.lower()] = value
    return lowered


def _parse(text: str, path: Path) -> Rig:
    with _blaming(path):
        tables = _tables(text, path)
        version = coerce("version", tables.get("version", VERSION), int)
        if version != VERSION:
            cure = "Update domeplayer" if version > VERSION else f"Write version = {VERSION}"
            raise FieldError("version", f"this program reads version {VERSION}, not {version}. {cure}.")
        refuse_unknown(tables, _SECTIONS)
        rig = Rig(
            dome=_section("dome", tables.get("dome", {}), lambda table: build(Dome, table)),
            projectors=tuple(
                _section("projector", each, lambda table: _projector(table, path))
                for each in _projector_tables(tables)
            ),
            audio=_section("audio", tables.get("audio", {}), lambda table: build(RigSound, table)),
            tracker=_section("tracker", tables.get("tracker", {}), dict),
            files=tuple(_named_files(tables, path).values()),
        )
        check_geometry(rig)
    return rig


def _section(name: str, value: object, make: Callable[[dict[str, Any]], T]) -> T:
    table = coerce(name, value, dict)
    try:
        return make(_lowered(table))
    except FieldError as error:
        raise error.under(name) from None


def _projector_tables(tables: dict[str, Any]) -> list[object]:
    found = tables.get("projector")
    if not found:
        raise FieldError("projector", "the [[projector]] table is missing. `domeplayer rig` lists presets.")
    if isinstance(found, list) and len(found) > 1:
        raise FieldError("projector", f"there are {len(found)}, and only one is supported so far. Keep one.")
    return found if isinstance(found, list) else [found]


def _projector(table: dict[str, Any], path: Path) -> Projector:
    if "lens" in table:
        table["lens"] = _section("lens", table["lens"], _lens)
    if "mirror" in table:
        table["mirror"] = _section("mirror", table["mirror"], lambda keys: build(Mirror, keys))
    files: dict[str, object] = {}
    for key, read in _FILE_READERS.items():
        if key in table:
            file = _beside(path, key, table.pop(key))
            try:
                files[key] = read(file)
            except DomeplayerError as error:
                raise FieldError(key, str(error)) from None
    projector = build(Projector, table, **files)
    if projector.mesh is None and projector.lens is None:
        raise FieldError("lens", 'it is missing. Add a [projector.lens] table, or mesh = "file.data".')
    if projector.mesh and (projector.lens or projector.mirror):
        raise FieldError("mesh", "it stands in for the lens and the mirror. Remove it, or them.")
    if projector.mesh and "resolution" not in table:
        return dataclasses.replace(projector, resolution=projector.mesh.resolution)
    return projector


def _lens(table: dict[str, Any]) -> Projection:
    coerce("projection", table.get("projection", ""), Literal["fisheye", "perspective"])
    lens = projection_from_table(table)
    for field in dataclasses.fields(Projection):
        if field.name in table and field.name not in ("pan", "tilt", "roll", "flip"):
            raise FieldError(field.name, "it has no meaning for a lens. Remove it; a mask can block light.")
    return lens


def _beside(path: Path, key: str, value: object) -> Path:
    typed: str = coerce(key, value, str)
    if "\0" in typed:
        raise FieldError(key, "this is no file name. Correct it.")
    return path.parent / os.path.expanduser(typed.replace("\\", "/"))  # noqa: PTH111 - Path's own can raise.


def _named_files(tables: dict[str, Any], path: Path) -> dict[str, Path]:
    projector = _section("projector", _projector_tables(tables)[0], dict)
    return {key: _beside(path, key, projector[key]) for key in _FILE_READERS if key in projector}


def _moved_files(tables: dict[str, Any], path: Path, out: Path) -> dict[str, object]:
    """The changes that keep `mesh` and `mask` naming the same files from another folder."""
    if path.parent.resolve() == out.parent.resolve():
        return {}
    return {f"projector.{key}": file.resolve().as_posix() for key, file in _named_files(tables, path).items()}
