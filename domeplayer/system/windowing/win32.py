"""Windows."""

from typing import Any

import glfw

from domeplayer.system.windowing.base import Box, Windowing


class Win32(Windowing):
    def cover(self, window: Any, monitor: Any, box: Box) -> None:
        if glfw.get_window_attrib(window, glfw.MAXIMIZED):  # Or it would stop at the taskbar.
            glfw.restore_window(window)
        super().cover(window, monitor, box)

    def keep_above(self, window: Any, above: bool) -> None:
        glfw.set_window_attrib(window, glfw.FLOATING, above)
