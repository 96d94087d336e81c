"""Guesses to align from, and the errors of the answers against a `RealDome`."""

import dataclasses
import itertools
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy.spatial.transform import Rotation

from domeplayer.calibration.parameters import file_changes, value_of, with_values
from domeplayer.calibration.photos.folders import write_markers
from domeplayer.calibration.photos.seeing.detection import Photo
from domeplayer.calibration.points import Point, write_points
from domeplayer.geometry.rays import angle_between_deg
from domeplayer.rig import trace
from domeplayer.rig.rig import Rig
from domeplayer.rig.rigfile import load_rig, update_rig
from tests.support.photographs import (
    MAIN_CAMERA,
    RealDome,
    dents,
    direction,
    even_directions,
    hand_held,
    unit,
)


class Errors(NamedTuple):
    """Degrees, rms over the lit dome by area."""

    shape: float  # Apart from a rigid turn.
    whole: float
    seam_px: float  # Between projectors that light the same place.


def guess_at(truth, seed):
    """Each place is 10 cm out, each aim 5 degrees, and each size 5%, all in random directions."""
    random, projectors = np.random.default_rng(seed), []
    for projector in truth.projectors:
        alone, off = Rig(truth.dome, (projector,)), {}
        for place in ("position", "mirror.position")[: 2 if projector.mirror else 1]:
            off |= dict(
                zip((f"{place}.{axis}" for axis in "xyz"), 0.1 * unit(random.normal(size=3)), strict=True)
            )
        off |= dict(zip(("pan", "tilt", "roll"), 5 * unit(random.normal(size=3)), strict=True))
        sizes = ["lens.throw" if hasattr(projector.lens, "throw") else "lens.radius"]
        for size in sizes + ["mirror.radius"] * bool(projector.mirror):
            off[size] = random.choice([-0.05, 0.05]) * value_of(alone, f"projector.{size}")
        values = {
            f"projector.{key}": value_of(alone, f"projector.{key}") + float(by) for key, by in off.items()
        }
        projectors.append(
            with_values(alone, {key: round(value, 5) for key, value in values.items()}).projector
        )
    return dataclasses.replace(truth, projectors=tuple(projectors))


def three_spots(dome, seed, noise_px=1.0):
    """Each projector's, as an operator would mark them."""
    random, spots = np.random.default_rng(seed), [[] for _ in dome.beams]
    wanted = np.array([(-80.0, 12.0), (70.0, 12.0), (0.0, 70.0)])
    pixels = np.array([beam.pixels_lighting(direction(*wanted.T)) for beam in dome.beams])
    off_centre = np.abs(pixels / [[beam.resolution] for beam in dome.beams] - 0.5).max(axis=-1)
    for index, best in enumerate(np.nanargmin(off_centre, axis=0)):
        spots[best].append(Point(*pixels[best, index] + random.normal(0, noise_px, 2), *wanted[index]))
    return spots


def errors_of(rig, dome):
    """`rig` is read as the player reads it."""
    real, believed, areas = [], [], []
    for projector, beam in zip(rig.projectors, dome.beams, strict=True):
        lit = beam.is_on_dome
        real.append(unit(beam.points[lit]))
        believed.append(unit(trace.sphere_points(trace.uncropped(projector), rig.dome, beam.pixels[lit])))
        areas.append(beam.areas[lit])
    real, believed, areas = map(np.concatenate, (real, believed, areas))
    found = np.isfinite(believed[:, 0])
    assert areas[~found].sum() < 0.005 * areas.sum()
    real, believed, areas = real[found], believed[found], areas[found]
    turn, _ = Rotation.align_vectors(real, believed, areas)
    shape, whole = (
        np.sqrt(np.average(angle_between_deg(real, each) ** 2, weights=areas))
        for each in (turn.apply(believed), believed)
    )
    return Errors(float(shape), float(whole), _seam_px(rig, dome) if len(dome.beams) > 1 else 0.0)


def _seam_px(rig, dome):
    """How far from one projector's pixel the rig would draw what it draws with its neighbour's."""
    pixels = [beam.pixels_lighting(even_directions(4000)) for beam in dome.beams]
    lit = [
        ((each >= 0) & (each <= beam.resolution)).all(axis=1)
        for each, beam in zip(pixels, dome.beams, strict=True)
    ]
    misses = []
    for one, other in itertools.combinations(range(len(pixels)), 2):
        if (both := lit[one] & lit[other]).any():
            believed = trace.sphere_points(rig.projectors[one], rig.dome, pixels[one][both])
            misses += list(
                np.hypot(*(trace.pixels_towards(rig.projectors[other], believed) - pixels[other][both]).T)
            )
    return float(np.sqrt(np.mean(np.square(misses))))


def sketched_photos(truth, markers, shots, noise=2e-4, bend=lambda points: points):
    """What the detector would find, by our own trace: quick, for evidence that is thin or misleading.

    `noise` is in half diagonals, and `bend` moves the points where the light lands.
    """
    points = np.empty((len(markers.codes), 4, 3))
    for index, projector in enumerate(truth.projectors):
        own = markers.projector == index
        points[own] = trace.sphere_points(projector, truth.dome, markers.corners[own]) / truth.dome.radius
    points, photos = bend(points), []
    for shot in shots:
        random = np.random.default_rng(abs(hash(tuple(shot.position))))
        local = (points - shot.position) @ shot.axes.T
        corners = local / local[..., 1:2] * (1, 0, 1) * shot.phone.focal_mm / 21.63
        seen = (
            (np.abs(corners) < (0.8, 1, 0.6)).all(axis=-1) & (local[..., 1] > 0) & (points[..., 2] > 0)
        ).all(axis=1)
        corners = corners[seen] + random.normal(0, noise, (seen.sum(), 4, 3)) * (1, 0, 1)
        # A marker reads forwards if its corners go round as they were drawn.
        is_backwards = np.cross(corners[:, 1] - corners[:, 0], corners[:, 3] - corners[:, 0])[:, 1] < 0
        is_mirrored = is_backwards != np.array(markers.is_mirrored)[markers.projector[seen]]
        name = f"{random.integers(1e6)}.jpg"
        problem = "shows too few markers" if seen.sum() < 6 else None
        photos.append(Photo(name, problem, "no EXIF", 1.25, markers.codes[seen], is_mirrored, corners))
    return photos


def write_guess(folder, preset, seed):
    truth, changes = load_rig(preset), {}
    guess = guess_at(truth, seed)
    for projector, real in zip(guess.projectors, truth.projectors, strict=True):
        own = file_changes(*(Rig(truth.dome, (each,)) for each in (real, projector)))
        changes |= guess.select([projector.name]).addressed(own)
    update_rig(Path(preset), changes, folder / "guess.toml")
    return folder / "guess.toml"


def photographed(
    folder, preset, seed, is_dented=False, count=24, lens_error=0.0, phones=(MAIN_CAMERA,), **sizes
):
    """A guess at the preset, the real dome that shows its markers, and a folder of photographs of them."""
    dome = RealDome(folder / "dome", load_rig(preset), dents(seed) if is_dented else None, lens_error)
    guess = write_guess(folder, preset, seed)
    return (
        guess,
        dome,
        photograph_markers(folder, guess, dome, hand_held(seed, count, phones=phones), **sizes),
    )


def photograph_markers(folder, rig_file, dome, shots, **sizes):
    dome.show([np.asarray(Image.open(path)) for path in write_markers(rig_file, folder / "markers")])
    (folder / "photos").mkdir()
    for index, data in enumerate(dome.photographs(shots, **sizes)):
        (folder / "photos" / f"IMG_{index:02}.jpg").write_bytes(data)
    return folder / "photos"


def spot_options(folder, dome, seed):
    """The command line's, for three spots."""
    options = []
    for name, spots in zip(dome.truth.names, three_spots(dome, seed), strict=True):
        if spots:
            write_points(spots, folder / f"spots-{name}.csv")
            options += ["--projector", name] * (len(dome.beams) > 1) + [
                "--points",
                folder / f"spots-{name}.csv",
            ]
    return options
