"""Covering a display without touching its mode.

GLFW's own fullscreen always sets a mode: the nearest in a list that it keeps, which may be stale or lack the
present one (glfw#2028). So a borderless window is laid over the display instead.
"""

from contextlib import AbstractContextManager, nullcontext
from typing import Any

import glfw

APP_ID = "domeplayer"

Box = tuple[int, int, int, int]  # Left, top, width and height, in screen coordinates.


class Windowing:
    """`window` and `monitor` are GLFW's handles. All but `context_lock` is for the main thread."""

    knows_positions = True  # Of windows and displays.
    can_wait_for_refresh = True  # In a swap.
    can_hide_while_drawing = True
    swaps_wake_events = False

    def hint(self) -> None:
        """Before a window is made."""

    def box(self, window: Any) -> Box:
        (left, top), (width, height) = glfw.get_window_pos(window), glfw.get_window_size(window)
        return left, top, width, height

    def cover(self, window: Any, monitor: Any, box: Box) -> None:
        """The window may be hidden, or covering another display."""
        glfw.set_window_attrib(window, glfw.DECORATED, False)
        self.keep_above(window, True)
        self.place(window, box)

    def covers(self, window: Any, monitor: Any, box: Box) -> bool:
        return self.box(window) == box

    def uncover(self, window: Any, box: Box) -> None:
        self.keep_above(window, False)
        glfw.set_window_attrib(window, glfw.DECORATED, True)
        self.place(window, box)

    def keep_above(self, window: Any, above: bool) -> None:
        """Of the system's bars, also while another window has the focus."""

    def place(self, window: Any, box: Box) -> None:
        """In one step. With no monitor, this call only moves and sizes."""
        glfw.set_window_monitor(window, None, *box, glfw.DONT_CARE)

    def context_lock(self) -> AbstractContextManager[object]:
        """To be held round any use of the context that is current in this thread."""
        return nullcontext()

    def close(self) -> None:
        """Gives back what was changed on the desktop."""
