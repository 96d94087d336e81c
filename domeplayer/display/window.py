"""One GLFW window. The main thread makes and places it; one other thread draws in it."""

import logging
from collections.abc import Callable
from typing import Any

import glfw

from domeplayer.display import monitors
from domeplayer.display.desktop import Desktop
from domeplayer.display.events import Event, Listener
from domeplayer.display.monitors import Monitor
from domeplayer.geometry.projections.base import Size
from domeplayer.render.gl.gpu import Gpu, no_opengl
from domeplayer.render.gl.target import Target, letterbox

log = logging.getLogger(__name__)

_REDRAWS_AFTER_A_CHANGE = 3  # A driver may resize its buffers only at the swap after next.
_HINTS = {
    glfw.CONTEXT_VERSION_MAJOR: 3,
    glfw.CONTEXT_VERSION_MINOR: 3,
    glfw.OPENGL_PROFILE: glfw.OPENGL_CORE_PROFILE,
    glfw.OPENGL_FORWARD_COMPAT: True,  # macOS gives a core context on no other terms.
    glfw.DEPTH_BITS: 0,
    glfw.STENCIL_BITS: 0,
    glfw.AUTO_ICONIFY: False,  # Or a click on the laptop would minimise the show.
    glfw.VISIBLE: False,
}


class Window:
    """Its attributes are kept current by the main thread, and any thread may read them."""

    def __init__(self, desktop: Desktop, title: str, size: Size, share: "Window | None" = None) -> None:
        self._desktop = desktop
        for hint, value in _HINTS.items():
            glfw.window_hint(hint, value)
        self._handle: Any = glfw.create_window(*size, title, None, share and share._handle)
        if not self._handle:
            raise no_opengl(desktop.last_error)
        self.size: Size = glfw.get_framebuffer_size(self._handle)  # In true pixels.
        self.refresh_hz = 0
        self.redraws_owed = 0  # The picture must be drawn again, even if it is the same.
        self.is_open = self.is_fullscreen = self.has_been_shown = self.is_waiting = False
        self.display_name: str | None = None  # The display that was asked for, by name once it has been seen.
        self.on_event: Callable[[Event], None] = lambda _: None
        self.on_change: Callable[[], None] = lambda: None
        self.on_placed: Callable[[Monitor], None] = lambda _: None
        self._is_minimised = self._wants_open = False
        self._monitor: Monitor | None = None  # The one that it fills.
        self._windowed = (60, 60, *size)
        self._gpu: Gpu | None = None
        self._screen: Any = None
        self._screen_size: Size | None = None
        Listener(self._handle, lambda event: self.on_event(event))
        glfw.set_framebuffer_size_callback(self._handle, lambda *_: self._changed())
        glfw.set_window_refresh_callback(self._handle, lambda *_: self._changed())
        glfw.set_window_iconify_callback(self._handle, lambda *_: self._changed())
        desktop.watchers.append(self._place)

    @property
    def is_visible(self) -> bool:
        """On Wayland a swap of a window that is not would block."""
        return self.is_open and not self._is_minimised and min(self.size) > 0

    # For the main thread.

    def open(self, display: str | None = None, fullscreen: bool = False) -> None:
        """A display that is not there is waited for."""
        self.display_name, self.is_fullscreen, self._wants_open = display, fullscreen, True
        self._place()

    def move_to(self, monitor: Monitor) -> None:
        width, height = glfw.get_window_size(self._handle)
        x, y = (
            monitor.position[axis] + max(0, monitor.size[axis] - side) // 2
            for axis, side in enumerate((width, height))
        )
        glfw.set_window_pos(self._handle, x, y)

    def _place(self) -> None:
        """Brings the window into line with what is wanted and with the displays that there are."""
        handles = monitors.connected()
        present = list(handles)
        chosen = monitors.find(self.display_name, present) if self.display_name else self._under(present)
        missing = self.is_fullscreen and chosen is None
        if missing != self.is_waiting and self._wants_open:
            self.is_waiting = missing
            self._announce(chosen, present)
        fill = chosen if self.is_fullscreen and self._wants_open else None
        if fill is None and self._monitor:
            glfw.set_window_monitor(self._handle, None, *self._windowed, glfw.DONT_CARE)
            glfw.set_input_mode(self._handle, glfw.CURSOR, glfw.CURSOR_NORMAL)
            self._monitor = None
        elif fill and (fill != self._monitor or not glfw.get_window_monitor(self._handle)):
            self._fill(fill, handles[fill])
        self.refresh_hz = (self._monitor or self._under(present) or Monitor("", (0, 0), (0, 0), 0)).refresh_hz
        self._show(self._wants_open and not missing)

    def _fill(self, monitor: Monitor, handle: Any) -> None:
        if self._monitor is None and self.is_open:
            self._windowed = (*glfw.get_window_pos(self._handle), *glfw.get_window_size(self._handle))
        # Some X11 window managers fill whichever display the window is on, so put it there first.
        width, height = monitor.size
        glfw.set_window_monitor(
            self._handle, None, *monitor.position, width // 2, height // 2, glfw.DONT_CARE
        )
        self.move_to(monitor)
        self._show(True)
        glfw.set_window_monitor(
            self._handle, handle, 0, 0, *monitor.size, monitor.refresh_hz or glfw.DONT_CARE
        )
        glfw.set_input_mode(self._handle, glfw.CURSOR, glfw.CURSOR_HIDDEN)
        self._monitor = monitor
        if self.display_name:
            self.display_name = monitor.name  # Numbers shift when displays come and go.
        self._changed()
        self.on_placed(monitor)

    def _show(self, shown: bool) -> None:
        if shown != self.is_open:
            self.is_open = False
            (glfw.show_window if shown else glfw.hide_window)(self._handle)
            self.is_open, self.has_been_shown = shown, self.has_been_shown or shown
            self._changed()

    def _under(self, present: list[Monitor]) -> Monitor | None:
        if self._monitor and (same := monitors.find(self._monitor.name, present)):
            return same
        (x, y), (width, height) = glfw.get_window_pos(self._handle), glfw.get_window_size(self._handle)
        return next(
            (each for each in present if each.holds(x + width / 2, y + height / 2)), next(iter(present), None)
        )

    def _announce(self, chosen: Monitor | None, present: list[Monitor]) -> None:
        if chosen:
            log.info("Display %s is here, at %dx%d.", chosen.name, *chosen.size)
        else:
            others = "; ".join(monitors.describe(present)) or "none"
            log.warning(
                "Waiting for display %s. Connect it, or choose with --display from: %s.",
                self.display_name,
                others,
            )

    def _changed(self) -> None:
        self.size = glfw.get_framebuffer_size(self._handle)
        self._is_minimised = bool(glfw.get_window_attrib(self._handle, glfw.ICONIFIED))
        self.redraws_owed = _REDRAWS_AFTER_A_CHANGE
        self.on_change()

    # For any thread.

    def set_fullscreen(self, fullscreen: bool) -> None:
        self.is_fullscreen = fullscreen
        self._desktop.post(self._place)

    def set_display(self, display: str | None) -> None:
        """Moves to fill this display. With None it becomes an ordinary window."""
        self._desktop.post(lambda: self.open(display, fullscreen=display is not None))

    def set_visible(self, visible: bool) -> None:
        self._wants_open = visible
        if visible and self._is_minimised:
            self._desktop.post(lambda: glfw.restore_window(self._handle))
        self._desktop.post(self._place)

    # For the thread that draws.

    def make_current(self, vsync: bool) -> Gpu:
        glfw.make_context_current(self._handle)
        glfw.swap_interval(int(vsync))
        self._gpu = Gpu.current(lambda name: glfw.get_proc_address(name) or 0)
        return self._gpu

    def target(self, aspect: float | None) -> Target:
        """A window keeps the picture's shape. A projector is filled, since its warp addresses all of it."""
        assert self._gpu is not None
        size = self.size
        if size != self._screen_size:
            self._screen, self._screen_size = self._gpu.context.screen, size
            self._screen.scissor = (0, 0, *size)
        return Target(self._screen, letterbox(size, None if self.is_fullscreen else aspect), is_window=True)

    def swap(self) -> None:
        self.redraws_owed = max(0, self.redraws_owed - 1)
        glfw.swap_buffers(self._handle)

    def release_context(self) -> None:
        glfw.make_context_current(None)
