"""A real dome, as POV-Ray sees it, and what a phone makes of that. None of it uses our trace.

POV-Ray first looks through each projector at a room that glows with its own coordinates. That tells where
each pixel lands, so the markers can be painted on the room. Then it photographs the room.
"""

import io
import math
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from PIL import ExifTags, Image
from scipy.interpolate import LinearNDInterpolator
from scipy.ndimage import map_coordinates
from scipy.spatial.transform import Rotation

from domeplayer.geometry.projections.fisheye import Fisheye
from tests.support.basics import require

_HEAD = "#version 3.7; global_settings { assumed_gamma 1 }\n"
_GLOW = "finish { emission 1 diffuse 0 ambient 0 }"
_SHINE = "finish { reflection 1 diffuse 0 ambient 0 }"
_REACH = 1.25  # The room's coordinates lie within this many radii.
_COORDINATES = (
    "pigment { average pigment_map { "
    + " ".join(
        f"[function {{ {axis} / {2 * _REACH} + 0.5 }} color_map {{ [0 rgb 0] [1 rgb 3 * {axis}] }}]"
        for axis in "xyz"
    )
    + " } }"
)
_FLOOR = -0.5
_PAINT_SIZE, _COARSE = (4096, 2048), 8
_SCATTERED = 0.3  # Of the mean direct light.
STANDS = ((0.35, 0.15, -0.05), (-0.35, 0.2, -0.05), (0.0, -0.35, 0.0))  # In radii.


class Phone(NamedTuple):
    focal_mm: float = 26.0
    barrel: float = 0.04  # How much wider the corner's ray is than a pinhole's.
    has_exif: bool = True


MAIN_CAMERA = Phone()


class Shot(NamedTuple):
    position: np.ndarray
    axes: np.ndarray  # Rows: right, forward and up.
    phone: Phone = MAIN_CAMERA


def unit(vectors):
    with np.errstate(invalid="ignore"):
        return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def direction(azimuth_deg, altitude_deg):
    around, up = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(altitude_deg))
    return np.stack([np.cos(up) * np.sin(around), np.cos(up) * np.cos(around), np.sin(up)], axis=-1)


def axes_of(pan, tilt, roll):
    return Rotation.from_euler("ZXY", (-pan, tilt, roll), degrees=True).as_matrix().T


def even_directions(count):
    """Over the hemisphere."""
    steps = np.arange(count) + 0.5
    return direction(steps * 137.50776, np.degrees(np.arcsin(1 - steps / count)))


def dents(seed, depth=0.02):
    """The dome's radius by direction: crossing waves, 50 to 120 degrees long, that reach `depth` at most."""
    random = np.random.default_rng(seed)
    waves = unit(random.normal(size=(6, 3))) * random.uniform(3, 7, (6, 1))
    phases, over = random.uniform(0, math.tau, 6), even_directions(2000)

    def rough(towards):
        return np.sin(towards @ waves.T + phases).sum(axis=-1)

    # What would only swell or shift the sphere is no dent.
    sphere = np.linalg.lstsq(np.column_stack([np.ones(len(over)), over]), rough(over))[0]
    scale = depth / np.abs(rough(over) - sphere[0] - over @ sphere[1:]).max()
    return lambda towards: 1 + scale * (rough(towards) - sphere[0] - towards @ sphere[1:])


def hand_held(seed, count=24, stands=STANDS, phones=(MAIN_CAMERA,)):
    """Aimed all over the dome, from each place in turn, and never at the nearest wall."""
    random, shots = np.random.default_rng(seed), []
    for index in range(count):
        stand, step = np.array(stands[index % len(stands)]), index // len(stands)
        steps = math.ceil(count / len(stands))
        away = math.degrees(math.atan2(-stand[0], -stand[1]))
        high = steps // 4
        if step < steps - high:
            target = direction(away + 250 * (step / max(steps - high - 1, 1) - 0.5), 24)
        else:
            target = direction(away + 360 * step / high, 64)
        x, y, z = unit(target - stand)
        aim = np.degrees([math.atan2(x, y), math.asin(z), 0]) + random.normal(0, (4, 3, 6))
        aim[2] += 90 * (index % 5 == 4)
        shots.append(Shot(stand + random.normal(0, 0.04, 3), axes_of(*aim), phones[index % len(phones)]))
    return shots


def _vector(values):
    return "<{:.9f}, {:.9f}, {:.9f}>".format(*values)


def _looking(right, forward, up):
    return f"direction {_vector(forward)} right {_vector(right)} up {_vector(up)}"


def _render(folder, name, scene, size):
    require("povray")
    (folder / f"{name}.pov").write_text(_HEAD + scene)
    command = (
        f"povray {name}.pov +O{name}.ppm +FP16 File_Gamma=1.0 +W{size[0]} +H{size[1]} -A -D -V +WT1 +BS128"
    )
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    data = (folder / f"{name}.ppm").read_bytes()
    (folder / f"{name}.ppm").unlink()
    return np.frombuffer(data[-6 * size[0] * size[1] :], ">u2").reshape(size[1], size[0], 3)


def _room(radius_towards):
    """A hemisphere of radius 1, on a round wall, on a floor."""
    floor = f"disc {{ <0, 0, {_FLOOR}>, z, 1.1 }}"
    if radius_towards is None:
        wall = f"cylinder {{ 0, <0, 0, {_FLOOR}>, 1 open }}"
        return f"sphere {{ 0, 1 clipped_by {{ plane {{ -z, 0 }} }} }} {wall} {floor}"
    columns, rows = 144, 37
    towards = direction(*np.meshgrid(np.arange(columns) * 360 / columns, np.linspace(89.999, 0, rows)))
    points = towards * radius_towards(towards)[..., None]
    points = np.concatenate([points, np.add(points[-1:], (0, 0, _FLOOR))]).reshape(-1, 3)
    here = np.arange(rows * columns).reshape(rows, columns)
    beside = np.roll(here, 1, axis=1)
    faces = np.stack([here, beside, here + columns, beside, beside + columns, here + columns], -1).reshape(
        -1, 3
    )
    return (
        f"mesh2 {{ vertex_vectors {{ {len(points)}, {','.join(map(_vector, points))} }} "
        f"face_indices {{ {len(faces)}, {','.join('<{},{},{}>'.format(*face) for face in faces)} }} }} "
        + floor
    )


@dataclass
class Beam:
    """Where one projector's light lands, in radii."""

    pixels: np.ndarray  # (rows, columns, 2): positions in the frame. They run past its edges.
    points: np.ndarray  # (rows, columns, 3)
    resolution: tuple

    @property
    def is_on_dome(self):
        in_frame = ((self.pixels >= 0) & (self.pixels <= self.resolution)).all(axis=-1)
        return in_frame & (self.points[..., 2] > 0)

    @property
    def areas(self):
        """Of the dome under each sample."""
        return np.nan_to_num(np.linalg.norm(np.cross(*np.gradient(self.points, axis=(0, 1))), axis=-1))

    def pixels_lighting(self, towards):
        """NaN where it is dark."""
        found = np.isfinite(self.points[..., 0]) & (self.points[..., 2] > _FLOOR + 0.01)

        def flat(vectors):
            return vectors[..., :2] / (1 + vectors[..., 2:])

        place = LinearNDInterpolator(flat(unit(self.points[found])), np.argwhere(found))(flat(towards))
        at = np.moveaxis(np.nan_to_num(place), -1, 0)
        pixels, points = (
            np.stack([map_coordinates(plane, at, order=1) for plane in np.moveaxis(table, -1, 0)], axis=-1)
            for table in (self.pixels, self.points)
        )
        arrives = (np.sum(unit(points) * towards, axis=-1) > math.cos(0.003)) & np.isfinite(place[..., 0])
        return np.where(arrives[..., None], pixels, np.nan)


class RealDome:
    def __init__(self, folder, truth, radius_towards=None, lens_error=0.0):
        """`lens_error` is radial distortion that the rig does not tell of, as a share at the edge.

        A fifth as much again is a wave, since moving a projector along its axis mimics the radial part.
        """
        self._folder, self._room, self.truth = folder, _room(radius_towards), truth
        folder.mkdir(exist_ok=True, parents=True)
        with ThreadPoolExecutor(3) as pool:  # POV-Ray idles for much of a short run.
            self.beams = list(pool.map(lambda each: self._beam(each, lens_error), truth.projectors))

    def _beam(self, projector, lens_error):
        lens, (width, height), radius = projector.lens, projector.resolution, self.truth.dome.radius
        right, forward, up = axes_of(projector.pan, projector.tilt, projector.roll)
        if isinstance(lens, Fisheye):
            *middle, half, _ = lens.circle(projector.resolution)
            size, half_size = (200, 200), (half, half)
            camera = f"fisheye {_looking(right, forward, up)} angle {lens.fov}"
        else:
            middle, half_size = (width / 2, height / 2), (0.52 * width, 0.52 * height)
            size = (320, 180) if projector.mirror else (128, 80)
            across, upright = right / lens.throw, up / lens.throw * height / width
            ahead = forward + lens.shift_x * across + lens.shift_y * upright
            camera = _looking(1.04 * across, ahead, 1.04 * upright)
        scene = f"camera {{ {camera} location {_vector(np.divide(projector.position, radius))} }}\n"
        scene += f"union {{ {self._room} {_COORDINATES} {_GLOW} {'no_image' if projector.mirror else ''} }}\n"
        if mirror := projector.mirror:
            centre = _vector(np.divide(mirror.position, radius))
            scene += f"sphere {{ {centre}, {mirror.radius / radius} {_SHINE} }}"
        colour = _render(self._folder, f"beam-{projector.name}", scene, size)
        points = np.where(colour.any(axis=-1, keepdims=True), (colour / 65535 - 0.5) * 2 * _REACH, np.nan)
        offsets = (
            np.stack(np.meshgrid(*((np.arange(side) + 0.5) / side * 2 - 1 for side in size)), -1) * half_size
        )
        pixels = middle + offsets * (
            1 + lens_error * np.sum(offsets**2, -1, keepdims=True) / half_size[0] ** 2
        )
        pixels += lens_error / 5 * half_size[0] * np.sin(np.pi * offsets[..., ::-1] / half_size[0])
        return Beam(pixels * (-1, 1) + (width, 0) if projector.flip else pixels, points, projector.resolution)

    def show(self, frames):
        """Paints the room with each projector's frame. Light is thinner where pixels are larger."""
        columns, rows = (side // _COARSE for side in _PAINT_SIZE)
        towards = direction(
            *np.meshgrid(
                (np.arange(columns) + 0.5) * 360 / columns, 90 - (np.arange(rows) + 0.5) * 180 / rows
            )
        )
        light = np.zeros(_PAINT_SIZE[::-1], np.float32)
        for beam, frame in zip(self.beams, frames, strict=True):
            pixels = beam.pixels_lighting(towards).astype(np.float32)
            (down_x, down_y), (across_x, across_y) = np.moveaxis(np.gradient(pixels, axis=(0, 1)), -1, 1)
            crowding = np.abs(down_x * across_y - down_y * across_x) / np.hypot(*towards[..., :2].T).T
            brightness = np.nan_to_num(np.clip(crowding / np.nanquantile(crowding[: rows // 2], 0.9), 0, 1))
            wrapped = np.pad(
                np.dstack([pixels - 0.5, brightness]).astype(np.float32), ((0, 0), (1, 1), (0, 0)), "wrap"
            )
            fine = cv2.resize(wrapped, None, fx=_COARSE, fy=_COARSE)[:, _COARSE:-_COARSE]
            focused = cv2.GaussianBlur((frame / np.float32(255)) ** 2.2, None, 0.7)
            source = np.nan_to_num(fine[..., :2], nan=-9.0)
            light += cv2.remap(focused, source, None, cv2.INTER_LINEAR) * fine[..., 2]
        light += _SCATTERED * light[: len(light) // 2].mean()
        signal = (255 * np.minimum(0.8 * light, 1) ** (1 / 2.2) + 0.5).astype(np.uint8)
        Image.fromarray(signal).save(self._folder / "paint.png", compress_level=1)

    def _view(self, name, camera, position, size):
        # POV-Ray wraps a map about its y axis, from x towards z.
        paint = 'image_map { png "paint.png" gamma 2.2 map_type 1 interpolate 2 }'
        paint += " matrix <0,1,0, 0,0,1, 1,0,0, 0,0,0>"
        scene = f"camera {{ {camera} location {_vector(position)} }}\n"
        scene += f"union {{ {self._room} pigment {{ {paint} }} {_GLOW} }}"
        return _render(self._folder, name, scene, size)[..., 1].astype(np.float32) / 65535

    def photograph(self, shot, seed, size=(1024, 768), sensor=None):
        """A JPEG of `sensor` pixels, for which POV-Ray renders `size`."""
        right, forward, up = shot.axes
        focal = 1.04 * shot.phone.focal_mm / 21.63  # EXIF is never quite right.
        wide = 1.02 * (1 + shot.phone.barrel) * np.divide(size, math.hypot(*size) / 2)
        camera = _looking(wide[0] * right, focal * forward, wide[1] * up)
        ideal = self._view(f"view-{seed}", camera, shot.position, size)
        random, sensor = np.random.default_rng(seed), sensor or size
        x, y = np.meshgrid(
            *(
                (
                    (np.arange(side) + 0.5 - side / 2) / math.hypot(*sensor) * 2 + random.normal(0, 0.003)
                ).astype("f4")
                for side in sensor
            )
        )
        stretch = 1 + shot.phone.barrel * (x**2 + y**2)
        source = [
            ((at * stretch / wide[axis] + 0.5) * size[axis] - 0.5).astype("f4")
            for axis, at in enumerate((x, y))
        ]
        light = cv2.remap(ideal, *source, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE) / stretch**4
        exif = Image.Exif()
        if shot.phone.has_exif:
            exif.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.FocalLengthIn35mmFilm] = round(shot.phone.focal_mm)
            exif[ExifTags.Base.Orientation] = int(random.choice([1, 3, 6, 8]))
        return develop(light, random, sensor[0] / 1024, exif)

    def photographs(self, shots, size=(1024, 768), sensor=None):
        with ThreadPoolExecutor(3) as pool:
            return list(
                pool.map(lambda each: self.photograph(each[1], each[0], size, sensor), enumerate(shots))
            )

    def photograph_all_round(self, position, width=3072):
        camera = "spherical angle 360 180 rotate <90, 0, 0> scale <1, -1, 1> rotate <3, -2, 70>"
        light = self._view("round", f"{camera} translate {_vector(position)}", (0, 0, 0), (width, width // 2))
        return develop(light, np.random.default_rng(0), 1, Image.Exif())


def develop(light, random, scale, exif):
    """Blur, shot noise, gamma, sharpening and JPEG."""
    light = cv2.GaussianBlur(
        light, None, scale * random.uniform(0.6, 1.1), sigmaY=scale * random.uniform(0.6, 1.1)
    )
    light = np.maximum(light / np.quantile(light[::8, ::8], 0.99) * 0.8, 0).astype(np.float32)
    light += random.standard_normal(light.shape, np.float32) * np.sqrt(light * 4e-4 + 1e-5)
    signal = 255 * np.clip(light, 0, 1) ** (1 / 2.2)
    signal += 0.6 * (signal - cv2.GaussianBlur(signal, None, 1.5 * scale))
    file = io.BytesIO()
    Image.fromarray(np.clip(signal, 0, 255).astype(np.uint8)).convert("RGB").save(
        file, "JPEG", quality=85, exif=exif
    )
    return file.getvalue()
