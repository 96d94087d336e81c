"""On a real scheduler and real workers, which listen on 127.0.0.1."""

import dataclasses
import json
import logging
import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest
from distributed import Client

from domeplayer.convert.cluster import plan, scheduler
from domeplayer.convert.cluster import run as running
from domeplayer.convert.job import make_job
from domeplayer.convert.options import ConvertOptions
from domeplayer.convert.pipeline import convert_media
from domeplayer.errors import DomeplayerError, UsageError
from domeplayer.media.options import OpenOptions
from domeplayer.options import make_setup
from tests.support.basics import ROOT, ffmpeg, posix_only, run
from tests.support.desktop import background, free_port, wait_for

pytestmark = pytest.mark.slow
LOSSLESS = {"codec": "ffv1"}


@pytest.fixture(scope="module")
def cluster():
    with scheduler.local_cluster(2) as started:
        yield started


@pytest.fixture(scope="module")
def media(tmp_path_factory):
    folder = tmp_path_factory.mktemp("media")
    sources = ("-f", "lavfi", "-i", "testsrc2=s=64x64:r=30000/1001:d=5", "-f", "lavfi", "-i", "sine=d=5")
    ffmpeg(*sources, "-g", 25, "-c:a", "aac", folder / "steady.mp4")
    # Uneven frames, one of which outlasts a whole piece.
    uneven = "settb=1/1000,setpts='(N/30+0.012*sin(N)+5*gte(N,50))/TB'"
    ffmpeg(
        *sources,
        "-vf",
        uneven,
        "-fps_mode",
        "passthrough",
        "-enc_time_base",
        "1:1000",
        "-g",
        25,
        "-c:a",
        "flac",
        folder / "uneven.mkv",
    )
    (folder / "frames").mkdir()
    ffmpeg("-i", folder / "steady.mp4", "-frames:v", 70, folder / "frames" / "%04d.png")
    (folder / "show.toml").write_text(
        'version = 1\n[[item]]\nmedia = "steady.mp4"\nout = 2.5\nspin = 20\n'
        '[[item.layer]]\nmedia = "uneven.mkv"\nprojection = "billboard"\nstart = 1\n'
        '[[item]]\nmedia = "steady.mp4"\nin = 3\ncrossfade = 1\n'
    )
    return folder


def convert(source, out, address=None, rig=None, progress=None, **options):
    out.parent.mkdir(exist_ok=True)
    setup = make_setup(rig=rig, size="64x48", **({} if rig else {"to": "equirect"}))
    job = make_job(setup, OpenOptions(), ConvertOptions(cluster=address, **options))
    return convert_media([source], out, dataclasses.replace(job, progress=progress or job.progress))


def contents(path):
    """By the system's ffmpeg: each frame's time and checksum, the sound's samples, and the streams' tags."""
    frames = ffmpeg(
        "-i", path, "-an", "-fps_mode", "passthrough", "-enc_time_base", -1, "-f", "framemd5", "-"
    )
    fields = "codec_name,codec_tag_string,pix_fmt,sample_aspect_ratio"
    fields += ",color_range,color_space,color_primaries,color_transfer"
    probe = [
        "ffprobe",
        "-v",
        "error",
        "-of",
        "json",
        "-show_entries",
        f"stream={fields}:stream_side_data:format=duration",
        path,
    ]
    tags = json.loads(subprocess.check_output(probe))
    sound = ffmpeg("-i", path, "-f", "s32le", "-") if len(tags["streams"]) > 1 else None
    return frames.decode().splitlines(), sound, tags


@pytest.mark.parametrize(
    ("source", "out", "options"),
    [
        ("steady.mp4", "out.mkv", LOSSLESS | {"start": 0.51, "end": 4.9, "audio_offset": 0.1}),
        ("uneven.mkv", "out.mkv", LOSSLESS),
        ("uneven.mkv", "out.mp4", {"crf": 0}),
        ("show.toml", "out.mkv", LOSSLESS),
        ("frames", "out.mov", {"codec": "prores"}),
        ("frames", "{projector}.mkv", LOSSLESS | {"rig": ROOT / "configs" / "fisheye-pair.toml"}),
    ],
)
def test_the_result_equals_a_single_runs(cluster, media, tmp_path, source, out, options):
    single = convert(media / source, tmp_path / "single" / out, **options)
    shared = convert(media / source, tmp_path / "shared" / out, cluster.scheduler_address, **options)
    assert sorted((tmp_path / "shared").iterdir()) == sorted(shared)
    for ours, theirs in zip(shared, single, strict=True):
        assert (found := contents(ours)) == contents(theirs)
        assert len(found[0]) > 70


@pytest.mark.parametrize("codec", ["h264", "hevc"])
def test_reordered_frames_keep_their_times(cluster, media, tmp_path, codec):
    convert(media / "uneven.mkv", single := tmp_path / "single.mp4", codec=codec)
    convert(media / "uneven.mkv", shared := tmp_path / "shared.mp4", cluster.scheduler_address, codec=codec)
    ours, theirs = contents(shared), contents(single)
    assert [line.split(",")[:3] for line in ours[0]] == [line.split(",")[:3] for line in theirs[0]]
    assert ours[1:] == theirs[1:]
    pixels = [
        np.frombuffer(ffmpeg("-i", each, "-fps_mode", "passthrough", "-f", "rawvideo", "-"), np.uint8)
        for each in (shared, single)
    ]
    assert np.abs(pixels[0].astype(int) - pixels[1]).reshape(150, -1).mean(axis=1).max() < 3


def test_local_writes_numbered_frames_from_relative_names(media, tmp_path):
    options = ("--to", "equirect", "--size", "64x48")
    run("convert", "frames", tmp_path / "shared" / "f_%03d.png", *options, "--cluster", "local", cwd=media)
    convert(media / "frames", tmp_path / "single" / "f_%03d.png")
    ours, theirs = (
        {path.name: path.read_bytes() for path in (tmp_path / name).iterdir()}
        for name in ("shared", "single")
    )
    assert ours == theirs
    assert len(ours) == 70


def test_local_listens_on_this_computer_only(cluster):
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    listening = [
        each.laddr.ip
        for process in processes
        for each in process.net_connections()
        if each.status == "LISTEN"
    ]
    assert set(listening) == {"127.0.0.1"}


@contextmanager
def stopped_at_the_end(frames, count, label):
    yield frames
    raise KeyboardInterrupt


def test_pieces_are_kept_but_never_for_other_inputs_or_options(cluster, media, tmp_path, caplog):
    caplog.set_level(logging.INFO, "domeplayer")
    source, out, address = tmp_path / "in.mp4", tmp_path / "out" / "out.mkv", cluster.scheduler_address
    source.write_bytes((media / "steady.mp4").read_bytes())

    def reused(**options):
        caplog.clear()
        with pytest.raises(KeyboardInterrupt):
            convert(source, out, address, progress=stopped_at_the_end, end=2.5, **LOSSLESS, **options)
        assert not out.exists()
        return "were finished before" in caplog.text

    assert not reused()
    assert not reused(depth=16)
    assert reused()
    os.utime(source, ns=(0, 0))
    assert not reused()
    for piece in out.parent.glob("*/*/00001/0.mkv"):
        piece.write_bytes(piece.read_bytes()[:-100])
    convert(source, out, address, end=2.5, **LOSSLESS)
    assert "1 of the 2 pieces were finished before" in caplog.text
    assert list(out.parent.iterdir()) == [out]
    assert contents(out) == contents(*convert(source, tmp_path / "single.mkv", end=2.5, **LOSSLESS))


def test_a_worker_that_differs_is_named_before_any_work(cluster, media, tmp_path, monkeypatch):
    address = cluster.scheduler_address

    def refused(words):
        with pytest.raises(DomeplayerError, match=words):
            convert(media / "steady.mp4", tmp_path / "out.mkv", address)
        assert not list(tmp_path.iterdir())

    with monkeypatch.context() as patch:
        patch.setattr(running, "own_versions", lambda: plan.own_versions() | {"av": "1.0"})
        refused(r"has av \S+, and this computer 1.0")

    # Files under /proc/self are other ones for each process.
    if sys.platform == "linux":
        with monkeypatch.context() as patch, pytest.raises(DomeplayerError, match="cannot see /proc/self"):
            patch.chdir(media)
            convert(Path("/proc/self/cwd/steady.mp4"), tmp_path / "out.mkv", address)

        worker = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny", "--nthreads", 1]
        local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        no_drivers = {"__EGL_VENDOR_LIBRARY_FILENAMES": str(tmp_path / "none"), "DISPLAY": ""}
        with background([*worker, *local], env=os.environ | no_drivers):
            wait_for(lambda: len(cluster.scheduler.workers) == 3, "the worker")
            refused("The worker on .*OpenGL")
        wait_for(lambda: len(cluster.scheduler.workers) == 2, "the worker to go")


@posix_only
def test_a_killed_worker_costs_only_its_piece(cluster, media, tmp_path):
    out, killed = tmp_path / "out" / "out.mkv", []
    with Client(cluster, set_as_default=False) as client:
        pids = client.run(os.getpid)

    def kill():
        wait_for(lambda: list(out.parent.glob("*/*/.frames*/.*partial")), "a piece to be under way")
        busy = next(
            address for address, worker in list(cluster.scheduler.workers.items()) if worker.processing
        )
        os.kill(pids[busy], signal.SIGKILL)
        killed.append(busy)

    killer = threading.Thread(target=kill)
    killer.start()
    convert(media / "steady.mp4", out, cluster.scheduler_address, **LOSSLESS)
    killer.join()
    assert killed
    assert list(out.parent.iterdir()) == [out]
    assert contents(out) == contents(*convert(media / "steady.mp4", tmp_path / "single.mkv", **LOSSLESS))


def test_salvage_gives_what_a_single_run_does(cluster, media, tmp_path):
    ffmpeg("-i", media / "steady.mp4", "-g", 25, "-movflags", "faststart", cut := tmp_path / "cut.mp4")
    cut.write_bytes(cut.read_bytes()[: cut.stat().st_size * 3 // 4])
    out = tmp_path / "out" / "out.mkv"
    with pytest.raises(DomeplayerError, match="--salvage"):
        convert(cut, out, cluster.scheduler_address, **LOSSLESS)
    assert not out.exists()
    convert(cut, out, cluster.scheduler_address, salvage=True, **LOSSLESS)
    assert contents(out) == contents(*convert(cut, tmp_path / "single.mkv", salvage=True, **LOSSLESS))
    assert 90 < len(contents(out)[0]) < 140


def test_one_progress_bar_counts_every_frame(cluster, media, tmp_path):
    bars = []

    @contextmanager
    def progress(frames, count, label):
        bars.append((len(frames := list(frames)), count, label))
        yield frames

    convert(media / "steady.mp4", tmp_path / "out.mkv", cluster.scheduler_address, progress=progress)
    assert bars == [(150, 150, "out.mkv")]


def test_a_scheduler_without_workers_is_told_of(media, tmp_path, monkeypatch):
    monkeypatch.setattr(scheduler, "_FIRST_WORKER_S", 0.3)
    with scheduler.local_cluster(0) as empty, pytest.raises(DomeplayerError, match="has no workers"):
        convert(media / "steady.mp4", tmp_path / "out.mkv", empty.scheduler_address)
    assert not list(tmp_path.iterdir())


def test_a_bad_address_is_told_of(media, tmp_path, monkeypatch):
    monkeypatch.setattr(scheduler, "_CONNECT_S", 0.3)
    with pytest.raises(DomeplayerError, match="no Dask scheduler answers"):
        convert(media / "steady.mp4", tmp_path / "out.mkv", f"tcp://127.0.0.1:{free_port()}")
    with pytest.raises(UsageError, match="expected `local`"):
        convert(media / "steady.mp4", tmp_path / "out.mkv", "pigeon://127.0.0.1:1")
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(DomeplayerError, match=r"domeplayer\[cluster\]"):
        convert(media / "steady.mp4", tmp_path / "out.mkv", "local")
    assert not list(tmp_path.iterdir())
