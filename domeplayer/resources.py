"""The folders that ship with the program."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
# A checkout keeps them at its top level; a wheel carries them inside the package.
_ROOT = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent

CONFIGS = _ROOT / "configs"
MESHES = _ROOT / "meshes"
SHADERS = _ROOT / "shaders"
