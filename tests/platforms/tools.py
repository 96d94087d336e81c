"""Programs that `scripts/test --platforms` installs into the virtual environment."""

import shutil
import sys
import sysconfig

from tests.support.basics import not_installed


def tool(name):
    """Its path. The environment need not be on PATH."""
    return shutil.which(name, path=sysconfig.get_path("scripts")) or not_installed(name)


def uv_pip(command):
    """The start of a command. Left to itself, uv would try to download the Python that it resolves for."""
    return [tool("uv"), "pip", command, "--quiet", "--no-python-downloads", "--python", sys.executable]
