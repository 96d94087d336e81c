"""From a rig file to a mesh file, with a report."""

from pathlib import Path

from domeplayer.errors import UsageError
from domeplayer.files import atomic_path, refuse_overwrite
from domeplayer.geometry.projections.base import Size
from domeplayer.rig.coverage import Coverage, draw_coverage, measure_coverage
from domeplayer.rig.formats.bourke import write_mesh
from domeplayer.rig.generate import generate_mesh
from domeplayer.rig.rigfile import load_rig, rig_path, warn_of_waste


def bake_mesh(
    name_or_path: str | Path,
    out: Path,
    grid: Size | None = None,
    picture: Path | None = None,
    overwrite: bool = False,
) -> Coverage:
    if picture and (picture.suffix.lower() != ".png" or picture.resolve() == out.resolve()):
        raise UsageError(f"--picture: '{picture}' will not do. Give it a name of its own that ends in .png.")
    rig = load_rig(name_or_path)
    warn_of_waste(rig, name_or_path)
    for path in filter(None, (out, picture)):
        refuse_overwrite(path, overwrite, (rig_path(name_or_path), *rig.files))
    mesh, coverage = generate_mesh(rig, grid), measure_coverage(rig)
    if picture:
        with atomic_path(picture) as scratch:
            draw_coverage(coverage).save(scratch, "PNG")
    write_mesh(mesh, out)
    return coverage
