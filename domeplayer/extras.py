"""Libraries that only some users install."""

from importlib.util import find_spec

from domeplayer.errors import DomeplayerError


def how_to_add(extra: str) -> str:
    return (
        f"It needs the extra domeplayer[{extra}]. Install domeplayer again from its folder, "
        f'with ".[{extra}]" in place of the last ".", as in: pip install ".[{extra}]"'
    )


def require_extra(extra: str, option: str, *modules: str) -> None:
    if not all(map(find_spec, modules)):
        raise DomeplayerError(f"{option}: {how_to_add(extra)}")
