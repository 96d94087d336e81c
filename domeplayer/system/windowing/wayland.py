"""Wayland, where a program can set no mode, and so GLFW's own fullscreen is safe."""

from typing import Any

import glfw

from domeplayer.system.windowing.base import APP_ID, Box, Windowing


class Wayland(Windowing):
    knows_positions = False
    can_wait_for_refresh = False  # It would wait for ever while the window is out of sight (glfw#1350).
    can_hide_while_drawing = False  # A picture that arrives after the hiding is a fatal protocol error.

    def hint(self) -> None:
        glfw.window_hint_string(glfw.WAYLAND_APP_ID, APP_ID)

    def box(self, window: Any) -> Box:
        width, height = glfw.get_window_size(window)
        return 0, 0, width, height

    def cover(self, window: Any, monitor: Any, box: Box) -> None:
        glfw.show_window(window)  # GLFW will not show it once it has a monitor.
        glfw.set_window_monitor(window, monitor, *box, glfw.DONT_CARE)

    def covers(self, window: Any, monitor: Any, box: Box) -> bool:
        """The compositor sees to the size."""
        covered = glfw.get_window_monitor(window)
        return bool(covered) and glfw.get_monitor_name(covered) == glfw.get_monitor_name(monitor)

    def uncover(self, window: Any, box: Box) -> None:
        self.place(window, box)
