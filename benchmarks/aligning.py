"""Aligning from POV-Ray's photographs: the errors over several seeds, and the time at 12 megapixels.

SEEDS is how many there are of each kind. RENDERS names a folder that keeps photographs for the next run.
"""

import os
import pickle
import shutil
import tempfile
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from benchmarks.measuring import main, report, timed
from domeplayer.rig.rigfile import load_rig
from tests.support.alignments import errors_of, photograph_markers, photographed, spot_options
from tests.support.basics import PROGRAM
from tests.support.photographs import hand_held

SEEDS = int(os.environ.get("SEEDS", 3))
# The preset, whether the dome is dented, and the error allowed in degrees.
CASES = [
    ("mirror-16x9", False, 0.05),
    ("fisheye-offaxis", False, 0.05),
    ("mirror-16x9", True, 0.15),
    ("fisheye-offaxis", True, 0.15),
    ("six-projectors", False, 0.05),
]


def aligned(preset, is_dented, seed, has_spots=True, **sizes):
    """The errors of the rig that the real command writes, and what that took."""
    kept = os.environ.get("RENDERS")
    with nullcontext(kept) if kept else tempfile.TemporaryDirectory() as root:
        folder = Path(root, f"{preset}-{'dented' if is_dented else 'true'}-{seed}{'-large' * bool(sizes)}")
        if not (folder / "scene.pickle").exists():
            shutil.rmtree(folder, ignore_errors=True)
            scene = photographed(folder, preset, seed, is_dented, **sizes)
            (folder / "scene.pickle").write_bytes(pickle.dumps(scene))
        guess, dome, photos = pickle.loads((folder / "scene.pickle").read_bytes())
        options = [*spot_options(folder, dome, seed) * has_spots, "--out", folder / "new.toml", "--overwrite"]
        finished = timed([*PROGRAM, "calibrate", guess, "--photos", photos, *options])
        return errors_of(load_rig(folder / "new.toml"), dome), finished


def accuracy():
    for preset, is_dented, allowed in CASES:
        shape, whole, seam = np.array([aligned(preset, is_dented, seed)[0] for seed in range(1, SEEDS + 1)]).T
        name = f"{preset}, {'dented' if is_dented else 'true'} dome"
        report(f"{name}, apart from a turn: {shape.round(3)} degrees", shape.max() < allowed)
        report(
            f"{name}, with three spots: {whole.round(3)} degrees", None if is_dented else whole.max() < 0.3
        )
        if is_dented:
            bare = np.array([aligned(preset, True, seed, False)[0].shape for seed in range(1, SEEDS + 1)])
            report(f"{name}, apart from a turn, with no spots: {bare.round(3)} degrees", bare.max() < allowed)
        if seam.any():
            report(f"{name}, between neighbours: {seam.round(2)} pixels", seam.max() < 1)


def second_round():
    """From the first round's rig, whose markers mingle in the overlaps. The lenses are 2% off their model."""
    with tempfile.TemporaryDirectory() as root:
        rig, dome, photos = photographed(Path(root), "six-projectors", 1, lens_error=0.02)
        for name in ("First", "Second"):
            if name == "Second":
                photos = photograph_markers(Path(root, name), rig, dome, hand_held(2))
            options = [*spot_options(Path(root), dome, 1), "--out", out := Path(root, f"{name}.toml")]
            timed([*PROGRAM, "calibrate", rig, "--photos", photos, *options])
            shape, _, seam = errors_of(load_rig(rig := out), dome)
            reached = None if name == "First" else shape < 0.05 and seam < 1
            report(f"{name} round: {shape:.3f} degrees, {seam:.2f} pixels", reached)


def speed():
    """POV-Ray renders 3 megapixels, finer than the projector's own. The phone's faults are added at 12."""
    errors, finished = aligned("mirror-16x9", True, 1, size=(2000, 1500), sensor=(4000, 3000))
    report(f"24 photographs of 12 megapixels: {finished.wall_s:.1f} s", finished.wall_s < 60)
    report(f"Peak memory: {finished.peak_mb:.0f} MB", finished.peak_mb < 2000)
    report(f"Error: {errors.shape:.3f} degrees", errors.shape < 0.15)


if __name__ == "__main__":
    main({part.__name__: part for part in (accuracy, second_round, speed)})
