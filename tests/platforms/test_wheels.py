"""An ordinary install needs no compiler on any system that we name."""

import os
import subprocess
import tomllib

import pytest

from tests.platforms.tools import uv_pip
from tests.support.basics import ROOT

pytestmark = pytest.mark.platforms

# The platform in uv's words, and the oldest macOS that docs/install.md promises.
SYSTEMS = {
    "windows": ("x86_64-pc-windows-msvc", ""),
    "intel-mac": ("x86_64-apple-darwin", "12.0"),
    "intel-mac-13": ("x86_64-apple-darwin", "13.0"),
    "apple-silicon": ("aarch64-apple-darwin", "14.0"),
    "linux": ("x86_64-manylinux_2_28", ""),
}
DEVELOPERS_EXTRAS = {"benchmark", "test", "test-platforms"}
NOT_OFFERED = {"intel-mac": {"ndi"}}  # As that page says.


def without_a_wheel(system, python, *source):
    """Source archives are allowed here, since installers take a new one rather than an old wheel."""
    platform, macos = SYSTEMS[system]
    target = ["--python-platform", platform, "--python-version", python]
    locked = subprocess.check_output(
        [*uv_pip("compile"), "--format", "pylock.toml", *target, *source],
        env=os.environ | ({"MACOSX_DEPLOYMENT_TARGET": macos} if macos else {}),
        text=True,
    )
    packages = tomllib.loads(locked)["packages"]
    assert "moderngl" in [package["name"] for package in packages]
    return [f"{package['name']} {package['version']}" for package in packages if not package.get("wheels")]


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13"])
@pytest.mark.parametrize("system", SYSTEMS)
def test_every_dependency_has_a_wheel(system, python):
    project = ROOT / "pyproject.toml"
    extras = tomllib.loads(project.read_text())["project"]["optional-dependencies"].keys() - DEVELOPERS_EXTRAS
    extras -= NOT_OFFERED.get(system, set())
    assert without_a_wheel(system, python, project, *(f"--extra={extra}" for extra in extras)) == []


def test_a_release_without_a_wheel_is_noticed(tmp_path):
    (wanted := tmp_path / "requirements.in").write_text("moderngl>=5.12,<=5.13.0")
    assert without_a_wheel("intel-mac", "3.12", wanted) == ["moderngl 5.13.0"]
