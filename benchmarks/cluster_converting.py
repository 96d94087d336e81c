"""What converting in pieces costs, and how it would scale: python -m benchmarks.cluster_converting"""

import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from benchmarks.measuring import report
from domeplayer.convert.cluster.scheduler import local_cluster
from domeplayer.convert.job import make_job
from domeplayer.convert.options import ConvertOptions
from domeplayer.convert.pipeline import convert_media
from domeplayer.media.options import OpenOptions
from domeplayer.options import make_setup
from tests.support.basics import ffmpeg

SECONDS, SHOW_S = 12, 1800


def timed_conversion(film, out, address, end=None):
    """Seconds before the first piece is asked for, until the last is in, and after that."""
    marks = [time.perf_counter()]

    @contextmanager
    def progress(frames, count, label):
        marks.append(time.perf_counter())
        yield frames
        marks.append(time.perf_counter())

    setup = make_setup(rig="mirror-16x9", size="640x360")
    convert_media(
        [film], out, make_job(setup, OpenOptions(), ConvertOptions(cluster=address, end=end), progress)
    )
    return marks[1] - marks[0], marks[2] - marks[1], time.perf_counter() - marks[2]


def main(folder):
    sources = (
        "-f",
        "lavfi",
        "-i",
        f"testsrc2=s=512x512:r=30:d={SECONDS}",
        "-f",
        "lavfi",
        "-i",
        f"sine=d={SECONDS}",
    )
    ffmpeg(*sources, "-preset", "veryfast", "-g", 30, film := folder / "film.mp4")
    timed_conversion(film, folder / "cold.mp4", None, end=0.01)
    setup_s = sum(timed_conversion(film, folder / "frame.mp4", None, end=0.01))  # Shaders and maps.
    single_s = sum(timed_conversion(film, folder / "single.mp4", None))
    began_s = time.perf_counter()
    with local_cluster(1) as cluster:
        start_s = time.perf_counter() - began_s
        before_s, pieces_s, join_s = timed_conversion(film, folder / "shared.mp4", cluster.scheduler_address)
    shared_s = before_s + pieces_s + join_s
    report(f"A single run: {single_s:.1f} s. In pieces: {shared_s:.1f} s, or {shared_s / single_s - 1:+.0%}")
    report(f"Starting a local cluster: {start_s:.1f} s more")
    report(
        f"Serial: {before_s:.2f} s to plan and {join_s:.2f} s to join, which is {1 - pieces_s / shared_s:.1%}"
    )
    report(f"Each worker also takes {setup_s:.1f} s to make its shaders and maps")
    longer = SHOW_S / SECONDS
    whole_s = setup_s + longer * (single_s - setup_s)
    for count in (10, 100):
        expected_s = before_s + setup_s + longer * (join_s + (pieces_s - setup_s) / count)
        report(
            f"Expected for {SHOW_S / 60:.0f} minutes of film on {count} such computers: "
            f"{expected_s:.0f} s, against {whole_s:.0f} s alone"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
