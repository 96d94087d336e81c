"""Several real players, and comparisons of what they showed."""

import json
import subprocess
import sys
from collections import defaultdict
from contextlib import contextmanager

import numpy as np

from tests.support.basics import ROOT, ffmpeg
from tests.support.desktop import background, wait_for

FPS = 30
REFRESH_S = 1 / 60


def write_show(folder, seconds=40):
    """Two films, the second of which fades in over the first."""
    folder.mkdir(exist_ok=True)
    source = f"testsrc2=s=32x32:r={FPS}:d={seconds}"
    ffmpeg("-f", "lavfi", "-i", source, "-g", 15, "-c:v", "mpeg4", "-bitexact", folder / "film.mp4")
    item = '[[item]]\nmedia = "film.mp4"\n'
    (folder / "show.toml").write_text(f"version = 1\n{item}\n{item}crossfade = 0.5\n")
    return folder / "show.toml"


class Computer:
    def __init__(self, process, folder):
        self.process, self.folder = process, folder
        self._rows, self._read = defaultdict(list), 0

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def rows(self, kind):
        with (self.folder / "record").open("rb") as record:
            record.seek(self._read)
            lines = record.read().split(b"\n")[:-1]
        self._read += sum(len(line) + 1 for line in lines)
        for name, *row in map(json.loads, lines):
            self._rows[name].append(row)
        return self._rows[kind]

    @property
    def state(self):
        return self.rows("state")[-1][1] if self.rows("state") else {}

    @property
    def shown(self):
        """Item, frame's time, turn, eye, grid, light, zoom and each layer; or None in the dark."""
        return self.rows("shown")[-1][1] if self.rows("shown") else None

    def command(self, name, **arguments):
        print(json.dumps([name, arguments]), file=self.process.stdin, flush=True)

    def wait_for(self, check, what):
        def alive_and_checked():
            assert self.process.poll() is None, f"it ended before {what}:\n{self.log}"
            return check()

        return wait_for(alive_and_checked, what, 60)

    def alerted(self, words):
        return self.wait_for(lambda: any(words in text for text in self.state.get("alerts", ())), words)


@contextmanager
def computer(screen, folder, *arguments, ahead_s=0, ppm=0, within=(), env=None):
    """`domeplayer play ARGUMENTS`. `within` is a command that runs it elsewhere."""
    folder.mkdir()
    (folder / "record").touch()
    program = [*within, sys.executable, "-m", "tests.support.cluster.computer", ahead_s, ppm]
    env = (
        screen.env
        | (env or {})
        | {"PYTHONPATH": str(ROOT), "XDG_CACHE_HOME": str(folder), "LP_NUM_THREADS": "0"}
    )
    with (folder / "log").open("w") as log:
        settings = {"env": env, "cwd": folder, "stdin": subprocess.PIPE, "stderr": log, "text": True}
        with background([*program, "play", *arguments, "--size", "32x32"], **settings) as process:
            yield (running := Computer(process, folder))
    assert "Traceback" not in running.log, running.log


def clock_errors_s(leader, follower):
    """Times, and how far the follower's place in the film was from the leader's, while both played."""
    ours, theirs = (np.array(each.rows("clock")) for each in (leader, follower))
    after = np.clip(np.searchsorted(ours[:, 0], theirs[:, 0]), 1, len(ours) - 1)
    span_s, items, moved_s = (ours[after] - ours[after - 1]).T
    is_steady = (np.abs(moved_s - span_s) < 0.005) & (items == 0) & (ours[after, 1] == theirs[:, 1])
    is_steady &= (ours[0, 0] < theirs[:, 0]) & (theirs[:, 0] < ours[-1, 0])
    errors_s = theirs[:, 2] - np.interp(theirs[:, 0], ours[:, 0], ours[:, 2])
    return theirs[is_steady, 0], errors_s[is_steady]


def frame_gaps_s(leader, follower, kind):
    """Times, and how much later the follower had each of the leader's frames, if ever.

    `kind` is "shown" for the times of swaps, or "chosen" for those of the refreshes that they were meant for.
    """
    ours, theirs = (_frame_changes(each.rows(kind)) for each in (leader, follower))
    times = defaultdict(list)
    for time_s, frame in theirs:
        times[frame].append(time_s)
    gaps = [
        (time_s, min((other_s - time_s for other_s in times[frame]), key=abs, default=np.inf))
        for time_s, frame in ours
        if theirs[0][0] < time_s < theirs[-1][0]
    ]
    return np.array(gaps).T


def were_on_time(computers, times_s):
    """For each time, whether all of them had their refreshes evenly for three before and after it."""
    spells = np.array([row for each in computers for row in each.rows("held up")])
    begun, ended = (
        np.sort(edge + 3 * REFRESH_S * side) for edge, side in zip(spells.T, (-1, 1), strict=True)
    )
    return np.searchsorted(begun, times_s) == np.searchsorted(ended, times_s)


def _frame_changes(rows):
    frames = [(time_s, shown and tuple(shown[:2])) for time_s, shown in rows]
    return [now for before, now in zip([(0, None), *frames], frames, strict=False) if now[1] != before[1]]
