"""Our side of WGL and of Windows's files, against stand-ins."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import domeplayer
from domeplayer import files, system
from domeplayer.render.gl.gpu import Gpu
from domeplayer.render.renderer import Renderer
from domeplayer.system.windows import Windows


def test_a_context_is_used_and_released_only_by_the_living_thread_that_made_it(monkeypatch):
    threads = []
    for owner, name in ((Gpu, "__init__"), (Renderer, "draw"), (Gpu, "close")):
        usual = getattr(owner, name)
        monkeypatch.setattr(
            owner,
            name,
            lambda *given, usual=usual: threads.append(threading.current_thread()) or usual(*given),
        )
    with ThreadPoolExecutor(1) as short_lived:
        view = short_lived.submit(domeplayer.Reprojector, size=8, quality="fast").result()
    with view:
        assert view(np.full((8, 8), 200, np.uint8))[4, 4] == 200
    assert len(threads) == 3 and len(set(threads)) == 1
    assert not threads[0].is_alive()


def test_a_script_that_closes_nothing_still_ends():
    script = (
        "import domeplayer, numpy, threading\n"
        "view, image = domeplayer.Reprojector(size=8, quality='fast'), numpy.zeros((8, 8), 'u1')\n"
        "late = lambda: threading.main_thread().join() or print(view(image).shape)\n"
        "domeplayer.reproject(image, quality='fast'), threading.Thread(target=late).start()\n"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout) == (0, "(8, 8)\n"), done.stderr


@pytest.fixture
def held_open(monkeypatch, tmp_path):
    """An old output that refuses to be replaced so many times."""
    monkeypatch.setattr(system.current, "locks_open_files", Windows.locks_open_files)
    (path := tmp_path / "out.png").write_text("old")
    usual = Path.replace

    def hold(refusals):
        def replace(source, target):
            if Path(target) == path and next(refusals, False):
                raise PermissionError(13, "Access is denied")
            return usual(source, target)

        monkeypatch.setattr(Path, "replace", replace)
        return path

    return hold


def test_a_scanner_that_holds_the_old_file_for_a_moment_is_waited_for(held_open):
    files.write_text(path := held_open(iter([True] * 3)), "new")
    assert path.read_text() == "new"


def test_a_finished_conversion_survives_an_old_output_that_stays_open(held_open, cli):
    path = held_open(iter(lambda: True, None))
    said = cli("convert", "pattern:grid", path, "--size=16", "--quality=fast", "--overwrite", status=1).stderr
    assert "open in another program" in said and "out (2).png" in said
    assert path.read_text() == "old"
    assert path.with_stem("out (2)").read_bytes().startswith(b"\x89PNG")
    assert len(list(path.parent.iterdir())) == 2


def test_numbered_frames_are_never_made_in_a_private_folder(cli, tmp_path):
    modes = []
    sys.addaudithook(  # On Windows, exactly 0o700 gives an owner-only ACL, which files keep when moved.
        lambda event, given: event == "os.mkdir" and str(tmp_path) in str(given[0]) and modes.append(given[1])
    )
    cli("convert", "pattern:grid", tmp_path / "f%d.png", "--size=16", "--quality=fast", "--duration=0.1")
    assert modes and 0o700 not in modes
