"""GLFW's lifetime and its event loop, which must have the main thread.

Drawing happens on other threads, so that dragging a window, which stops events on Windows, stops no picture.
"""

import logging
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Self

from domeplayer.display.interrupts import Interrupts
from domeplayer.errors import DomeplayerError

try:
    import glfw
except ImportError as missing:
    raise DomeplayerError(
        f"GLFW cannot be loaded ({missing}). Install your system's X11 or Wayland libraries."
    ) from None

log = logging.getLogger(__name__)

_WATCH_S = 0.25  # A change of resolution raises no event, so displays are looked at this often.


class NoDisplay(DomeplayerError):
    """There is no desktop to open a window on."""


class Desktop:
    def __init__(self) -> None:
        self.watchers: list[Callable[[], None]] = []
        self.last_error = ""
        self._posted: deque[Callable[[], None]] = deque()
        self._interrupts = Interrupts()
        self._is_open = False

    def __enter__(self) -> Self:
        glfw.set_error_callback(self._on_error)
        glfw.init_hint(glfw.COCOA_CHDIR_RESOURCES, False)
        if not glfw.init():
            cure = (
                "Start it from a desktop, or set DISPLAY"
                if sys.platform == "linux"
                else "Start it from a desktop"
            )
            raise NoDisplay(
                f"There is no display ({self.last_error}). {cure}; `domeplayer convert` needs none."
            )
        self._is_open = True
        self._interrupts.hold()
        return self

    def __exit__(self, *_: object) -> None:
        self._is_open = False
        glfw.terminate()
        self._interrupts.release()
        self._interrupts.raise_pending()

    def post(self, work: Callable[[], None]) -> None:
        """Has the main thread do something. Any thread may call it."""
        self._posted.append(work)
        if self._is_open:
            glfw.post_empty_event()

    def run_until(self, done: threading.Event) -> None:
        next_watch_s = 0.0
        while not done.is_set():
            if time.perf_counter() >= next_watch_s:
                next_watch_s = time.perf_counter() + _WATCH_S
                for watch in self.watchers:
                    watch()
            glfw.wait_events_timeout(_WATCH_S)
            self._interrupts.raise_pending()
            while self._posted:
                self._posted.popleft()()

    def _on_error(self, _code: int, description: bytes) -> None:
        """Most are harmless, such as asking Wayland where a window is. Callers check what matters."""
        self.last_error = description.decode(errors="replace")
        log.debug("GLFW: %s", self.last_error)
