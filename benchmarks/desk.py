"""The desk, while a film plays through a mirror rig: python -m benchmarks.desk"""

import os
import signal
import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.measuring import ROUNDS, main, report
from domeplayer.rig.planning.draft import RigDraft
from tests.support.basics import ffmpeg
from tests.support.desk import running_desk
from tests.support.desktop import xvfb
from tests.support.studio import flash_film

ITEMS, LOOKING_S = 5000, 4


def seconds_for(work, *arguments):
    began_s = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - began_s


def wait_for_motion(desk):
    start = desk.wait_for(desk.state)["position"]
    desk.wait_for(lambda: desk.state()["position"] > start, "the film to move")


def live_picture(desk):
    pictures, until_s = set(), time.perf_counter() + LOOKING_S
    while time.perf_counter() < until_s:
        pictures.add(desk.ask("picture").data)
    rate = len(pictures) / LOOKING_S
    report(f"{rate:.1f} different live pictures a second", rate >= 10)


def library(desk, shelves):
    before = desk.state()
    adding_s = seconds_for(desk.call, "folders/add", {"path": str(shelves)})
    search = {"search": "shelf", "count": 48}
    searching_s = statistics.median(seconds_for(desk.call, "library", search) for _ in range(9))
    time.sleep(LOOKING_S)
    listing, after = desk.call("library", search), desk.state()
    thumbnails = sum(bool(each["facts"]) for each in listing["entries"])
    shown, dropped = (after[key] - before[key] for key in ("frames_shown", "frames_dropped"))
    report(f"{listing['total']} films: added in {adding_s:.2f} s, searched in {searching_s * 1000:.0f} ms")
    report(f"with that and {thumbnails} thumbnails: {shown} frames shown, {dropped} dropped", not dropped)


def restart(desk):
    def kill_and_wait(pid):
        os.kill(pid, signal.SIGKILL)
        desk.wait_for(lambda: pid not in desk.children() and desk.state()["desk"]["player"] == "running")
        wait_for_motion(desk)

    deaths = min(ROUNDS, 3)  # The desk gives up at the fourth.
    taken_s = statistics.median(seconds_for(kill_and_wait, desk.player_pid()) for _ in range(deaths))
    report(f"{taken_s:.1f} s from killing the player to a moving picture", taken_s <= 5)


def showing():
    with tempfile.TemporaryDirectory() as scratch, xvfb(480, 270) as screen:
        folder = Path(scratch)
        os.environ["XDG_CACHE_HOME"] = str(folder / "cache")
        (films := folder / "Films").mkdir()
        ffmpeg(
            "-f", "lavfi", "-i", "testsrc2=s=256x256:r=30:d=90", "-preset", "ultrafast", films / "Show.mp4"
        )
        short = flash_film(folder / "short.mp4", 1).read_bytes()
        for number in range(ITEMS):
            (shelf := folder / "Shelves" / f"Shelf {number // 250}").mkdir(parents=True, exist_ok=True)
            (shelf / f"Film {number}.mp4").write_bytes(short)
        with running_desk(screen, folder / "home") as desk:
            RigDraft.of("mirror-16x9", {"columns": 480, "rows": 270}).save(desk.home / "rigs" / "Mirror.toml")
            desk.call("rigs/use", {"name": "Mirror"})
            desk.call("folders/add", {"path": str(films)})
            desk.call(f"media/{desk.media('Show')['id']}/open", {})
            desk.command("play")
            wait_for_motion(desk)
            live_picture(desk)
            library(desk, folder / "Shelves")
            restart(desk)


if __name__ == "__main__":
    main({"showing": showing})
