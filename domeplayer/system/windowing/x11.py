"""X11, where the window manager is asked for fullscreen directly."""

import ctypes
import logging
from ctypes import byref, c_int, c_long, c_ulong, c_void_p
from typing import Any

import glfw

from domeplayer.system.windowing.base import APP_ID, Box, Windowing

log = logging.getLogger(__name__)

_CLIENT_MESSAGE, _ATOM, _CARDINAL = 33, 4, 6
_TO_THE_MANAGER = 1 << 19 | 1 << 20  # SubstructureNotifyMask and SubstructureRedirectMask.
_FROM_AN_APPLICATION = 1


class _ClientMessage(ctypes.Structure):
    _fields_ = (
        *(("type", c_int), ("serial", c_ulong), ("send_event", c_int), ("display", c_void_p)),
        *(("window", c_ulong), ("message_type", c_ulong), ("format", c_int)),
        ("data", c_long * 24),  # Five, and room for the rest of an XEvent.
    )


class _Error(ctypes.Structure):
    _fields_ = (
        *(("type", c_int), ("display", c_void_p), ("resource", c_ulong), ("serial", c_ulong)),
        *(("code", ctypes.c_ubyte), ("major", ctypes.c_ubyte), ("minor", ctypes.c_ubyte)),
    )


def _note_error(_display: int, error: Any) -> int:
    log.debug("X error %d in request %d.%d", error[0].code, error[0].major, error[0].minor)
    return 0


_on_error = ctypes.CFUNCTYPE(c_int, c_void_p, ctypes.POINTER(_Error))(_note_error)


class X11(Windowing):
    # The driver's replies come down GLFW's connection. A wait for events spins until they are read.
    swaps_wake_events = True

    def __init__(self) -> None:
        self._xlib = xlib = ctypes.CDLL("libX11.so.6")
        xlib.XInternAtom.restype = xlib.XDefaultRootWindow.restype = c_ulong
        self._display = c_void_p(glfw.get_x11_display())
        self._covering: set[int] = set()
        self._screen_saver: list[c_int] = []  # Its settings, while it is held off.
        # Any request can lose a race with a change of displays. Xlib's own handler would call exit(),
        # which tears the driver down under the thread that draws.
        xlib.XSetErrorHandler(_on_error)

    def hint(self) -> None:
        glfw.window_hint_string(glfw.X11_CLASS_NAME, APP_ID)
        glfw.window_hint_string(glfw.X11_INSTANCE_NAME, APP_ID)

    def cover(self, window: Any, monitor: Any, box: Box) -> None:
        """Managers fill the display that the window is on, and most will not move it while it does."""
        self._set_fullscreen(window, False)
        glfw.set_window_pos(window, *box[:2])  # For a hidden window, this also says that it is meant.
        super().cover(window, monitor, box)
        self._set_fullscreen(window, True)

    def uncover(self, window: Any, box: Box) -> None:
        self._set_fullscreen(window, False)
        super().uncover(window, box)

    def close(self) -> None:
        self._hold_off_screen_saver(False)

    def _set_fullscreen(self, window: Any, on: bool) -> None:
        xlib, native = self._xlib, glfw.get_x11_window(window)
        state, fullscreen = self._atom(b"_NET_WM_STATE"), self._atom(b"_NET_WM_STATE_FULLSCREEN")
        if not glfw.get_window_attrib(window, glfw.VISIBLE):  # The manager reads this when it is shown.
            self._set_property(native, state, _ATOM, [fullscreen] * on)
        message = _ClientMessage(type=_CLIENT_MESSAGE, window=native, message_type=state, format=32)
        message.data[:4] = on, fullscreen, 0, _FROM_AN_APPLICATION
        root = c_ulong(xlib.XDefaultRootWindow(self._display))
        xlib.XSendEvent(self._display, root, False, c_long(_TO_THE_MANAGER), byref(message))
        self._set_property(native, self._atom(b"_NET_WM_BYPASS_COMPOSITOR"), _CARDINAL, [on])
        (self._covering.add if on else self._covering.discard)(native)
        self._hold_off_screen_saver(bool(self._covering))

    def _atom(self, name: bytes) -> int:
        return int(self._xlib.XInternAtom(self._display, name, False))

    def _set_property(self, native: int, name: int, kind: int, values: list[int]) -> None:
        data = (c_ulong * len(values))(*values)
        self._xlib.XChangeProperty(
            self._display, c_ulong(native), c_ulong(name), c_ulong(kind), 32, 0, data, len(values)
        )

    def _hold_off_screen_saver(self, hold: bool) -> None:
        if hold and not self._screen_saver:
            self._screen_saver = [c_int() for _ in range(4)]
            self._xlib.XGetScreenSaver(self._display, *map(byref, self._screen_saver))
            self._xlib.XSetScreenSaver(self._display, 0, *self._screen_saver[1:])
        elif self._screen_saver and not hold:
            self._xlib.XSetScreenSaver(self._display, *self._screen_saver)
            self._screen_saver = []
        self._xlib.XFlush(self._display)
