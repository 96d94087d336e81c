"""The stand-alone folder for Linux, on what looks to it like a computer with no domeplayer and no Python."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.platforms.desk import use_the_desk
from tests.platforms.tools import tool
from tests.support.basics import ROOT, ffmpeg, require
from tests.support.desktop import free_port

pytestmark = [pytest.mark.platforms, pytest.mark.timeout(900)]

SMALL = ("--size", "160x90", "--rig", "mirror-16x9")


def bare(screen, home, *variables):
    """The start of a command that sees an empty environment, and empty folders in place of ours."""
    hidden = [path for path in (sys.prefix, sys.base_prefix, ROOT) if str(path) not in ("/usr", "/usr/local")]
    hide = (
        'while [ "$1" != env ]; do [ ! -d "$1" ] || mount -t tmpfs none "$1" || exit; shift; done; exec "$@"'
    )
    environment = ["env", "-i", f"DISPLAY={screen.display}", f"HOME={home}", *variables]
    return ["unshare", "--map-root-user", "--mount", "sh", "-c", hide, "-", *map(str, hidden), *environment]


def test_the_folder_works_by_itself(screen, cli, tmp_path):
    """One test, since a second process of pytest would build it again."""
    require("objdump", "unshare")
    tool("pyinstaller")
    subprocess.run([sys.executable, ROOT / "packaging" / "build.py", tmp_path / "built"], check=True)
    folder = (tmp_path / "built").rename(tmp_path / "dôme player")
    (home := tmp_path / "home").mkdir()
    assert subprocess.call([*bare(screen, home), "/usr/bin/test", "-e", __file__]) == 1

    check_licences(folder)
    check_command_line([*bare(screen, home), folder / "domeplayer"], screen, cli, tmp_path)
    check_desk(folder, screen, home, tmp_path)


def check_licences(folder):
    licences = folder / "licences"
    notice = (licences / "README.txt").read_text()
    assert "libx264" in notice and "libx265" in notice, "FFmpeg's build has changed, so rewrite NOTICE.txt"
    assert (
        "Version 3, 29 June 2007"
        in (licences / notice.partition("text is in\n")[2].split(".\n")[0]).read_text()
    )
    for name in ("av", "moderngl", "numpy", "openimageio", "pi-heif", "pyinstaller"):
        assert len(list((licences / name).iterdir())) > 1, f"{name} has only its metadata"
    bundled = {path.name for path in (folder / "_internal").iterdir()}
    assert not bundled & {"libstdc++.so.6", "libX11.so.6", "pillow_heif", "hypothesis", "mypy"}


def check_command_line(program, screen, cli, tmp_path):
    def run(*arguments):
        done = subprocess.run([*program, *arguments], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0 and "Traceback" not in done.stderr, done.stdout + done.stderr
        return done.stdout

    assert "llvmpipe" in run("doctor")
    cli("convert", "pattern:room", tmp_path / "room.png", "--size", "64x64")
    for name in ("room.mp4", "room.exr", "room.tif"):  # Their libraries load only when they are used.
        ffmpeg("-i", tmp_path / "room.png", tmp_path / name)
        cli("convert", tmp_path / name, tmp_path / "expected.png", *SMALL, "--overwrite")
        run("convert", name, "made.png", *SMALL, "--overwrite")
        assert np.array_equal(Image.open(tmp_path / "made.png"), Image.open(tmp_path / "expected.png")), name

    cli("convert", "pattern:room", tmp_path / "expected.png", *SMALL, "--overwrite", "--quality=fast")
    with screen.start("play", "pattern:room", *SMALL, folder=tmp_path, program=program) as player:
        player.shows(Image.open(tmp_path / "expected.png").convert("RGB"), 0.5)


def check_desk(folder, screen, home, tmp_path):
    (browser := tmp_path / "browser").write_text('#!/bin/sh\necho "$1 $LD_LIBRARY_PATH" >"$0.log"\n')
    browser.chmod(0o755)
    opened = Path(f"{browser}.log")
    launcher = [*bare(screen, home, f"BROWSER={browser}"), folder / "domeplayer-desk"]
    with screen.start("--http", free_port(), folder=tmp_path, program=launcher, title=None) as desk:
        link, *libraries = desk.wait_for(
            lambda: opened.exists() and opened.read_text().split(), "the browser"
        )
        assert not libraries
        use_the_desk(desk, link)
