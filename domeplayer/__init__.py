"""A real-time dome warping player. These names are its Python API, and everything else is private."""

import sys
from types import ModuleType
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


class _Package(ModuleType):
    def __setattr__(self, name: str, value: object) -> None:
        """Importing the folder `convert` would otherwise put it in the place of the function."""
        if not (name in __all__ and isinstance(value, ModuleType)):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
