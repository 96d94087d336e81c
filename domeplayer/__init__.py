"""A real-time dome warping player. These names are its Python API, and everything else is private."""

from typing import TYPE_CHECKING

from domeplayer.errors import DomeplayerError

if TYPE_CHECKING:
    from domeplayer.api import Reprojector, build_mesh, convert, reproject

__all__ = ["DomeplayerError", "Reprojector", "build_mesh", "convert", "reproject"]


def __getattr__(name: str) -> object:
    """The command line starts here too, and must not wait for numpy, PyAV and OpenGL."""
    if name not in __all__:
        raise AttributeError(f"module 'domeplayer' has no attribute '{name}'")
    from domeplayer import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
