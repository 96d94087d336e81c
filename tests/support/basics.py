"""Running the program, and finding the reference files and tools."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PROGRAM = [sys.executable, "-m", "domeplayer"]
_SAMPLES = Path(os.environ.get("DOMEPLAYER_SAMPLES", ROOT.parent / "shared" / "samples"))

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs what only Linux has or lacks")
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals, limits or terminals")


def sample(name):
    """A real-world file that is not ours to ship. The test is skipped without it."""
    if not (_SAMPLES / name).exists():
        pytest.skip(f"no sample {name}")
    return _SAMPLES / name


def not_installed(name):
    """A missing tool fails CI, and skips the test elsewhere."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")


def require(*programs):
    for program in programs:
        if shutil.which(program) is None:
            not_installed(program)


def run(*arguments, status=0, env=None, cwd=None, timeout=150):
    """The real command, in a process of its own."""
    command = [*PROGRAM, *map(str, arguments)]
    done = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | (env or {}), cwd=cwd, timeout=timeout
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done


def ffmpeg(*arguments):
    """The system's ffmpeg, which is independent of PyAV's. Returns its standard output."""
    require("ffmpeg")
    done = subprocess.run(
        ["ffmpeg", "-v", "error", "-nostdin", "-y", *map(str, arguments)], capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout
