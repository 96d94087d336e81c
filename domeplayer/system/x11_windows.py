"""The windows on an X display, by title. It asks through XCB, since Xlib ends the program on any error."""

import ctypes
import struct
from collections.abc import Iterator
from typing import Any

_VIEWABLE = 2
_WM_NAME = 39
_DEEPEST = 3  # A window manager puts a frame or two round each.
_TITLE_WORDS = 128


class _Screens(ctypes.Structure):
    _fields_ = (("root", ctypes.POINTER(ctypes.c_uint32)), ("left", ctypes.c_int), ("index", ctypes.c_int))


class _Connection:
    def __init__(self) -> None:
        self.xcb: Any = ctypes.CDLL("libxcb.so.1")
        self.xcb.xcb_connect.restype = self.xcb.xcb_get_setup.restype = ctypes.c_void_p
        self.xcb.xcb_setup_roots_iterator.restype = _Screens
        self.handle = ctypes.c_void_p(self.xcb.xcb_connect(None, None))

    def ask(self, request: str, *arguments: object) -> bytes:
        """The whole reply. One about a window that has just gone is empty."""
        get_reply = getattr(self.xcb, f"xcb_{request}_reply")
        get_reply.restype = ctypes.c_void_p
        if not (
            reply := get_reply(
                self.handle, getattr(self.xcb, f"xcb_{request}")(self.handle, *arguments), None
            )
        ):
            return bytes(32)
        data = ctypes.string_at(reply, 32 + 4 * ctypes.c_uint32.from_address(reply + 4).value)
        ctypes.CDLL(None).free(ctypes.c_void_p(reply))
        return data

    def titles(self, parent: int, names: tuple[int, ...], depth: int) -> Iterator[tuple[str, int]]:
        for (window,) in struct.iter_unpack("I", self.ask("query_tree", parent)[32:]):
            if self.ask("get_window_attributes", window)[26] != _VIEWABLE:
                continue
            texts = (self.ask("get_property", 0, window, name, 0, 0, _TITLE_WORDS)[32:] for name in names)
            if title := next(filter(None, texts), b"").rstrip(b"\0"):
                yield title.decode(errors="replace"), window
            elif depth:
                yield from self.titles(window, names, depth - 1)


def windows_by_title() -> dict[str, int]:
    connection = _Connection()
    xcb, handle = connection.xcb, connection.handle
    try:
        if xcb.xcb_connection_has_error(handle):
            return {}
        root = xcb.xcb_setup_roots_iterator(ctypes.c_void_p(xcb.xcb_get_setup(handle))).root[0]
        (modern,) = struct.unpack_from("I", connection.ask("intern_atom", 0, 12, b"_NET_WM_NAME"), 8)
        return dict(connection.titles(root, (modern, _WM_NAME), _DEEPEST))
    finally:
        xcb.xcb_disconnect(handle)
