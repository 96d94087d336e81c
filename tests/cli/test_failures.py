"""Each way of going wrong gives one message, with the cause and the cure."""

import pytest

from tests.support.basics import linux_only, run
from tests.support.studio import numbered_film

NO_DISPLAY = {"DISPLAY": "", "WAYLAND_DISPLAY": "", "XDG_SESSION_TYPE": "x11"}
OLD_OPENGL = {"MESA_GL_VERSION_OVERRIDE": "2.1"}


def only_error(done):
    (error,) = [line for line in done.stderr.splitlines() if line.startswith("Error: ")]
    assert done.stderr.rstrip().endswith(error)
    return error


@pytest.mark.parametrize("command", ["play", "convert"])
@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "No such file"), (b"", "empty"), (b"Dear colleague," * 99, "not"), ("cut", "cut")],
)
def test_bad_media(cli, tmp_path, command, content, cause):
    path = tmp_path / "show.mp4"
    if content is not None:
        path.write_bytes(numbered_film(path, 30).read_bytes()[:600] if content == "cut" else content)
    error = only_error(cli(command, path, *[tmp_path / "out.mp4"][: command == "convert"], status=1))
    assert "show.mp4" in error and cause in error
    assert not (tmp_path / "out.mp4").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--from", "equirec"], "Did you mean 'equirect'?"),
        (["--to", "fisheye", "--rig", "upright"], "Give one of them"),
        (["--size", "0x100"], "--size"),
        (["--size", "99999x99999"], "32768"),
        (["--eye", "1,2"], "expected 3 values"),
        (["--eye", "0,3,0"], "radius 1 m"),
        (["--quality", "god"], "Did you mean 'good'?"),
        (["--background", "blurple"], "no colour"),
        (["--start", "soon"], "not a time"),
        (["--volume", "500"], "--volume"),
        (["--audio-route", "Q=1"], "no speaker 'Q'"),
    ],
)
def test_wrong_options(cli, arguments, words):
    assert words in only_error(cli("play", "pattern:room", *arguments, status=2))


def test_a_wrong_command_suggests_the_nearest(cli):
    assert "Did you mean 'play'?" in cli("paly", status=2).stderr


def test_a_broken_mesh_names_its_line(cli, tmp_path):
    (tmp_path / "warp.data").write_text("2\n2 2\n-1 -1 0 0 1\n1 -1 1 zero 1\n-1 1 0 1 1\n1 1 1 1 1\n")
    assert "line 4" in only_error(cli("play", "pattern:room", "--mesh", tmp_path / "warp.data", status=1))


@linux_only
def test_no_display():
    assert "no display" in only_error(run("play", "pattern:room", env=NO_DISPLAY, status=1))


def test_no_opengl(screen, tmp_path):
    for arguments in (["play", "pattern:room"], ["convert", "pattern:room", tmp_path / "out.png"]):
        assert "OpenGL 3.3 is not available" in only_error(
            run(*arguments, env=screen.env | OLD_OPENGL, status=1)
        )
    assert "OpenGL 3.3 is not available" in run("doctor", env=screen.env | OLD_OPENGL, status=1).stdout


@linux_only
def test_doctor_reports_all_that_it_can_without_a_display():
    report = run("doctor", env=NO_DISPLAY).stdout
    for words in ("no display", "software renderer", "came out right", "Sound", "h264, hevc"):
        assert words in report
