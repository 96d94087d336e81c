"""The slow parts of aligning from photographs. They run in the worker's process, and import there."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from domeplayer.desk.work import report_progress

if TYPE_CHECKING:
    from domeplayer.calibration.photos.seeing.detection import Photo


def draw_markers(rig: Path, folder: Path) -> list[str]:
    from domeplayer.calibration.photos.folders import write_markers

    return [str(path) for path in write_markers(rig, folder, overwrite=True)]


def look_at(name: str, data: bytes) -> "Photo":
    from domeplayer.calibration.photos.seeing.detection import detect

    return detect(name, data)


def advise(rig: Path, photos: Sequence["Photo"]) -> dict[str, Any]:
    from domeplayer.calibration.photos.guidance import guide
    from domeplayer.rig.rigfile import load_rig

    return guide(load_rig(rig), photos)._asdict()


def solve(rig: Path, photos: Sequence["Photo"], out: Path) -> dict[str, Any]:
    from domeplayer.calibration.photos.fitting.solver import solve_photos
    from domeplayer.calibration.photos.store import with_fit, write_fit
    from domeplayer.rig.rigfile import load_rig

    guess = load_rig(rig)
    fit = solve_photos(guess, photos, progress=report_progress)
    write_fit(rig, with_fit(guess, fit.model), out)
    return {
        "good": fit.grade == "good",
        "verdict": fit.verdict,
        "warnings": fit.warnings,
        "details": fit.details,
        "left_out": fit.left_out,
    }


def keep(rig: Path, solved: Path) -> list[Path]:
    from domeplayer.calibration.photos.store import write_fit
    from domeplayer.rig.rigfile import load_rig

    return write_fit(rig, load_rig(solved), rig)


def copy(rig: Path, out: Path) -> None:
    from domeplayer.rig.rigfile import update_rig

    update_rig(rig, {}, out)
