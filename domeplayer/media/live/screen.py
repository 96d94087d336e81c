"""`screen://` and `window://`: one name for each system's way to capture its desktop."""

import re
from dataclasses import dataclass
from typing import Annotated

from domeplayer import system
from domeplayer.errors import UsageError
from domeplayer.fields import Between, FieldError, build
from domeplayer.system.base import Capture, CaptureRequest

_Pixels = Annotated[int, Between(-32768, 32768)]


@dataclass(frozen=True)
class _Keys:
    fps: Annotated[float, Between(1, 240)] = 30.0
    size: str | None = None
    x: _Pixels = 0
    y: _Pixels = 0
    cursor: bool = False


def is_screen(name: str) -> bool:
    return name.lower().startswith(("screen://", "window://"))


def screen_capture(name: str) -> Capture:
    """Ask again for each connection: a window may have been closed and opened, or resized."""
    kind, _, rest = name.partition("://")
    target, _, query = rest.partition("?")
    try:
        keys = build(_Keys, dict(pair.partition("=")[::2] for pair in re.split("[&,]", query) if pair))
        size = re.fullmatch(
            r"([1-9]\d{0,4})(?:[x\N{MULTIPLICATION SIGN}]([1-9]\d{0,4}))?", keys.size or "", re.I
        )
        if keys.size is not None and not size:
            raise FieldError("size", "write it as 1920x1080, or as one number for a square.")
    except FieldError as error:
        raise UsageError(f"{kind}://{target}: {error}") from None
    is_window = kind.lower() == "window"
    if is_window and not target:
        raise UsageError("window://: name the window by its title, as in window://Stellarium.")
    if target and not is_window:
        raise UsageError(
            f"screen://{target}: it takes no name. Choose a part with screen://?x=1920,size=1080."
        )
    area = (int(size[1]), int(size[2] or size[1])) if size else None
    return system.current.capture(CaptureRequest(target or None, keys.fps, area, keys.x, keys.y, keys.cursor))
