"""Paired runs, and the reporting that all the benchmarks share."""

import compileall
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import domeplayer
from tests.support.basics import PROGRAM

ROUNDS = int(os.environ.get("ROUNDS", 3))
_missed = []


class Finished(NamedTuple):
    began_at: float
    wall_s: float
    peak_mb: float


def timed(command, env=None):
    began_at, began_s = time.time(), time.perf_counter()
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen([*map(str, command)], env=env, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        wall_s, process.returncode = time.perf_counter() - began_s, status
        output.seek(0)
        assert status == 0, output.read().decode()
    return Finished(began_at, wall_s, usage.ru_maxrss / 1024)


def play(screen, *arguments):
    """The player's own figures, with those of its process."""
    with tempfile.TemporaryDirectory() as folder:
        stats = Path(folder, "stats.json")
        finished = timed([*PROGRAM, "play", *arguments, "--exit", "--stats", stats], screen.env)
        return json.loads(stats.read_text()) | finished._asdict()


def alternate(*contenders):
    """Each one's results over the rounds. Taking turns spreads any drift of the machine over all of them."""
    return np.array([[contender() for contender in contenders] for _ in range(ROUNDS)]).T


def ratio(ours, theirs):
    return statistics.median(ours / theirs)


def psnr_db(a, b):
    """Within the lit part of the first."""
    lit = a.max(axis=-1) > 8
    return 10 * np.log10(255**2 / np.mean((a.astype(float) - b)[lit] ** 2))


def report(text, reached=None):
    print(
        text
        + {None: "", True: "  [reached]", False: "  [MISSED]"}[reached if reached is None else bool(reached)],
        flush=True,
    )
    if reached is not None and not reached:
        _missed.append(text)


def main(parts):
    """Runs the parts that are named on the command line, or all of them."""
    compileall.compile_dir(Path(domeplayer.__file__).parent, quiet=1)  # As pip does on installing.
    for name in sys.argv[1:] or parts:
        report(f"\n== {name}")
        parts[name]()
    sys.exit(bool(_missed))
