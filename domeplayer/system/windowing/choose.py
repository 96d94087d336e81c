"""The window system that GLFW has connected to."""

import glfw

from domeplayer.system.windowing.base import Windowing
from domeplayer.system.windowing.cocoa import Cocoa
from domeplayer.system.windowing.wayland import Wayland
from domeplayer.system.windowing.win32 import Win32
from domeplayer.system.windowing.x11 import X11


def choose_windowing() -> Windowing:
    kinds: dict[int, type[Windowing]] = {
        glfw.PLATFORM_COCOA: Cocoa,
        glfw.PLATFORM_WAYLAND: Wayland,
        glfw.PLATFORM_WIN32: Win32,
        glfw.PLATFORM_X11: X11,
    }
    return kinds.get(glfw.get_platform(), Windowing)()
