"""macOS."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import c_char_p, c_long, c_void_p
from typing import Any

import glfw

from domeplayer.system import macos
from domeplayer.system.windowing.base import Windowing

_NORMAL_LEVEL, _ABOVE_THE_MENU_BAR = 0, 25


class Cocoa(Windowing):
    def __init__(self) -> None:
        self._cgl = cgl = macos.framework("OpenGL")
        cgl.CGLGetCurrentContext.restype = c_void_p
        cgl.CGLLockContext.argtypes = cgl.CGLUnlockContext.argtypes = [c_void_p]

    def keep_above(self, window: Any, above: bool) -> None:
        """GLFW's floating level is below the menu bar's."""
        native = glfw.get_cocoa_window(window)
        _send(native, b"setLevel:", _ABOVE_THE_MENU_BAR if above else _NORMAL_LEVEL)
        _send(native, b"setHasShadow:", not above)  # It would draw a pale line round the picture.

    @contextmanager
    def context_lock(self) -> Iterator[None]:
        """GLFW updates the context on the main thread whenever its window moves (glfw#1997)."""
        context = self._cgl.CGLGetCurrentContext()
        self._cgl.CGLLockContext(context)
        try:
            yield
        finally:
            self._cgl.CGLUnlockContext(context)


def _send(receiver: int, selector: bytes, value: int) -> None:
    objc = ctypes.CDLL("/usr/lib/libobjc.A.dylib")
    objc.sel_registerName.restype, objc.sel_registerName.argtypes = c_void_p, [c_char_p]
    objc.objc_msgSend.restype, objc.objc_msgSend.argtypes = None, [c_void_p, c_void_p, c_long]
    objc.objc_msgSend(receiver, objc.sel_registerName(selector), value)
