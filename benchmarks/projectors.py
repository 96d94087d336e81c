"""How the work grows with the number of projectors: python -m benchmarks.projectors [PART...]"""

import tempfile
from pathlib import Path
from unittest import mock

import numpy as np

import domeplayer
from benchmarks.measuring import alternate, main, play, ratio, report, timed
from domeplayer.media.picture import Picture
from domeplayer.render.upload.planes import Planes
from tests.support.basics import PROGRAM, ffmpeg, run
from tests.support.desktop import xvfb

RIG, SIDE, FRAMES = ("--rig", "six-projectors"), 2048, 30
OURS = ("--overwrite", "--quality", "fast", "--crf", 18, "--preset", "ultrafast")
THEIRS = ("-c:v", "libx264", "-crf", 18, "-preset", "ultrafast", "-pix_fmt", "yuv420p")


def film(folder, frames=FRAMES):
    path = Path(folder, f"master{frames}.mp4")
    ffmpeg("-f", "lavfi", "-i", f"testsrc2={SIDE}x{SIDE}:r=30", "-frames:v", frames, *THEIRS, path)
    return path


def growth():
    """Counted, since a count has no noise. Small frames keep it quick."""

    def counts(source, names):
        decoded, fill = [], Planes.fill
        from_frame = Picture.from_frame

        def counted(frame, *rest, **named):
            decoded.append(frame.width == SIDE)
            return from_frame(frame, *rest, **named)

        with (
            mock.patch.object(Picture, "from_frame", counted),
            mock.patch.object(Planes, "fill", autospec=True, side_effect=fill) as uploads,
        ):
            out = source.with_name("{projector}.mkv")
            keys = {"size": "96x60", "quality": "good", "overwrite": True}
            domeplayer.convert(source, out, rig=RIG[1], projector=names, **keys)
        return sum(decoded), uploads.call_count

    with tempfile.TemporaryDirectory() as folder:
        few, more = film(folder, 2), film(folder, 7)
        one, six = (np.subtract(counts(more, names), counts(few, names)).tolist() for names in ("1", None))
    report(
        f"Five more frames are decoded and uploaded {one} times for one projector, and {six} for six",
        one == six == [5, 5],
    )


def ready():
    """From the start of the process to the first picture of all six, in one window."""
    with tempfile.TemporaryDirectory() as folder, xvfb(1440, 600) as screen:
        source = film(folder, 2)

        def first_picture_s():
            stats = play(screen, source, *RIG, "--size", "1440x600")
            return stats["first_picture_at"] - stats["began_at"]

        first_picture_s()  # Fills the driver's cache of shaders.
        seconds = np.median(alternate(first_picture_s))
    report(f"Six 1920x1200 projectors show their first picture after {seconds:.2f} s", seconds < 2)


def slicing():
    """remap takes the nearest pixel and does not blend, so it does less."""
    with tempfile.TemporaryDirectory() as folder:
        source = film(folder)
        run("export", "remap", Path(folder, "{projector}"), *RIG, "--source-size", SIDE)

        def remap(number):
            maps = [part for axis in "xy" for part in ("-i", Path(folder, f"{number}_{axis}.pgm"))]
            command = ["ffmpeg", "-v", "error", "-y", "-i", source, *maps, "-lavfi", "remap", *THEIRS]
            return timed([*command, Path(folder, "theirs.mp4")]).wall_s

        ours_s, theirs_s = alternate(
            lambda: timed([*PROGRAM, "convert", source, Path(folder, "{projector}.mp4"), *RIG, *OURS]).wall_s,
            lambda: sum(remap(number) for number in range(1, 7)),
        )
    report(
        f"{FRAMES} frames for six: convert {np.median(ours_s):.1f} s, six runs of remap "
        f"{np.median(theirs_s):.1f} s: {ratio(theirs_s, ours_s):.2f}x"
    )


if __name__ == "__main__":
    main({"growth": growth, "ready": ready, "slicing": slicing})
