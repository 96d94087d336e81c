import os
import subprocess
import sys

import moderngl

from domeplayer.render.headless import headless_renderer
from tests.support.basics import linux_only

pytestmark = linux_only


def stderr_of(script, **env):
    done = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stderr


def test_an_egl_device_that_does_not_work_is_passed_over(monkeypatch):
    create = moderngl.create_context

    def with_a_dead_first_device(device_index=0, **settings):
        if device_index == 0:
            raise RuntimeError("eglInitialize failed")
        return create(device_index=device_index - 1, **settings)

    monkeypatch.setattr(moderngl, "create_context", with_a_dead_first_device)
    with headless_renderer() as renderer:
        assert renderer.gpu.context.version_code >= 330


def test_alsa_keeps_off_the_terminal():
    script = (
        "import ctypes; from domeplayer.playback.speakers.device import list_devices; list_devices()\n"
        "assert ctypes.CDLL('libasound.so.2').snd_pcm_open(ctypes.byref(ctypes.c_void_p()), b'absent', 0, 0)"
    )
    assert stderr_of(script, PULSE_SERVER="unix:/nonexistent") == ""


def test_the_first_import_of_pyrr_says_nothing(tmp_path):
    script = (
        "import numpy, sys, warnings; warnings.simplefilter('always')\n"
        f"sys.pycache_prefix = {str(tmp_path)!r}; import domeplayer.geometry.aim"
    )
    assert "escape sequence" not in stderr_of(script)
