"""`convert` and the Python API, against their peers: python -m benchmarks.converting [PART...]

The API's peers come with `pip install -e '.[benchmark]'`.
"""

import tempfile
import time
from pathlib import Path

import av
import numpy as np
import tomlkit

import domeplayer
from benchmarks.measuring import alternate, main, psnr_db, ratio, report, timed
from benchmarks.playing import V360
from benchmarks.sources import EQUIRECT, source
from domeplayer.geometry.projections.base import pixel_centres
from domeplayer.geometry.projections.registry import parse_projection
from domeplayer.resources import CONFIGS
from tests.support.basics import PROGRAM, ffmpeg, run
from tests.support.stars import SHRUNK, SIDE, kept_light, star_field

SHRUNK_SIZE = (SHRUNK, SHRUNK)
FFMPEG = ("ffmpeg", "-v", "error", "-y")
OURS = ("--overwrite", "--quality", "fast", "--codec", "h264", "--crf", 18, "--preset", "veryfast")
THEIRS = ("-c:v", "libx264", "-crf", 18, "-preset", "veryfast", "-pix_fmt", "yuv420p", "-colorspace", "bt709")


def first_frame(path):
    with av.open(path) as container:
        return next(container.decode(video=0)).to_ndarray(format="rgb24")


def race(name, ours, theirs, folder, mark=None, settings=(OURS, THEIRS)):
    """Whole processes. Returns the first frame of each result."""
    outputs = (folder / "ours.mp4", folder / "theirs.mp4")
    ours_s, theirs_s = alternate(
        lambda: timed([*PROGRAM, "convert", source(EQUIRECT), outputs[0], *ours, *settings[0]]).wall_s,
        lambda: timed([*FFMPEG, "-i", source(EQUIRECT), *theirs, *settings[1], outputs[1]]).wall_s,
    )
    speed = ratio(theirs_s, ours_s)
    report(
        f"convert {np.median(ours_s):.1f} s, ffmpeg {name} {np.median(theirs_s):.1f} s: {speed:.2f}x",
        mark and speed >= mark,
    )
    return [first_frame(path) for path in outputs]


def v360():
    with tempfile.TemporaryDirectory() as folder:
        likeness_db = psnr_db(*race("v360", ("--size", "1080x1080"), ("-vf", V360), Path(folder), mark=1.1))
    report(f"The two films agree to {likeness_db:.1f} dB", likeness_db > 25)


def filtered():
    """As users get it by default, against the nearest that FFmpeg has to a filter."""
    doubled = V360.replace("1080", "2160").replace("line", "cubic") + ",scale=1080:1080:flags=area"
    defaults = (("--overwrite",), tuple("medium" if part == "veryfast" else part for part in THEIRS))
    with tempfile.TemporaryDirectory() as folder:
        frames = race(
            "v360 cubic, halved", ("--size", "1080x1080"), ("-vf", doubled), Path(folder), 1.0, defaults
        )
    report(f"The two films agree to {psnr_db(*frames):.1f} dB", psnr_db(*frames) > 25)


def remap():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "rig.toml").write_text(_unevened("mirror-16x9"))  # remap has no intensity.
        run("mesh", folder / "rig.toml", folder / "mirror.data")
        warp = ("--mesh", folder / "mirror.data", "--size", "1920x1080")
        run("export", "remap", folder / "map.pgm", *warp, "--media", source(EQUIRECT))
        run("convert", source(EQUIRECT), folder / "best.png", *warp, "--quality", "best", "--antialias", 4)
        maps = [part for path in sorted(folder.glob("map*.pgm")) for part in ("-i", path)]
        frames = race("remap", warp, (*maps, "-lavfi", "remap"), folder)
        errors_db = (psnr_db(first_frame(folder / "best.png"), frame) for frame in frames)
        report("Against a supersampled picture: ours {:.1f} dB, remap {:.1f} dB".format(*errors_db))


def _unevened(preset):
    rig = tomlkit.parse((CONFIGS / f"{preset}.toml").read_text(encoding="utf-8"))
    rig["projector"][0].update(equalize=False, edge_softness=0)
    return tomlkit.dumps(rig)


def arrays():
    """A perspective view, since py360convert has no fisheye."""
    import cv2
    import py360convert

    image, size, view = first_frame(source(EQUIRECT)), (1080, 1080), "perspective:fov=90,pan=20,tilt=30"
    directions = parse_projection(view).direction_from_pixel(pixel_centres(size), size)
    positions = np.float32(
        parse_projection("equirect").pixel_from_direction(directions, image.shape[1::-1]) - 0.5
    )
    with domeplayer.Reprojector(source="equirect", to=view, size=size, quality="fast") as reprojector:
        contenders = {
            "domeplayer": lambda: reprojector(image),
            "py360convert": lambda: py360convert.e2p(image, 90, 20, 30, size),
            "cv2.remap": lambda: cv2.remap(image, positions, None, cv2.INTER_LINEAR),
        }

        def each_ms(convert, count=20):
            began_s = time.perf_counter()
            for _ in range(count):
                convert()
            return (time.perf_counter() - began_s) / count * 1000

        pictures = [convert() for convert in contenders.values()]
        results = alternate(*(lambda convert=convert: each_ms(convert) for convert in contenders.values()))
    for name, times_ms, picture in zip(contenders, results, pictures, strict=True):
        likeness = "" if picture is pictures[0] else f", {psnr_db(pictures[0], picture):.1f} dB from ours"
        report(f"{name}: {np.median(times_ms):.1f} ms a frame{likeness}")
    report(f"Ours is {ratio(results[1], results[0]):.2f}x py360convert", ratio(results[1], results[0]) >= 2)


def stars():
    field, positions = star_field()

    def ours(quality):
        return lambda roll: domeplayer.reproject(
            field, source=f"domemaster:roll={roll}", size=SHRUNK_SIZE, quality=quality
        )

    def theirs(kernel):
        def shrink(roll):
            warp = f"v360=fisheye:fisheye:interp={kernel}:roll={-roll}:w={SHRUNK}:h={SHRUNK}"
            warp += ":ih_fov=180:iv_fov=180:h_fov=180:v_fov=180"
            raw = ("-f", "rawvideo", "-pix_fmt", "gray")
            pixels = ffmpeg(*raw, "-s", f"{SIDE}x{SIDE}", "-i", file.name, "-vf", warp, *raw, "-")
            return np.frombuffer(pixels, np.uint8).reshape(SHRUNK_SIZE)

        return shrink

    with tempfile.NamedTemporaryFile() as file:
        field.tofile(file.name)
        shrinkers = {quality: ours(quality) for quality in ("fast", "good", "best")}
        for name, shrink in (
            shrinkers | {f"v360 {kernel}": theirs(kernel) for kernel in ("line", "lanczos")}
        ).items():
            kept = np.array([kept_light(shrink(roll), positions, roll) for roll in (0, 0.37, 17, 45)])
            totals, steady = kept.mean(axis=1), (np.abs(kept - 1) < 0.25).all(axis=0).mean()
            report(
                f"{name}: {totals.min():.1%} to {totals.max():.1%} of the light; "
                f"{steady:.1%} of stars within 25%",
                (np.abs(totals - 1).max() < 0.05 and steady >= 0.95) if name in ("good", "best") else None,
            )


if __name__ == "__main__":
    main({part.__name__: part for part in (v360, filtered, remap, arrays, stars)})
