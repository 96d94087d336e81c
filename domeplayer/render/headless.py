"""A renderer with a context of its own and no window."""

import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager

from domeplayer.errors import DomeplayerError
from domeplayer.render.gl.gpu import Gpu
from domeplayer.render.renderer import Renderer


class Headless:
    """Its context is current only within `current`, so several can be alive and any thread can use one."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        gpu = Gpu.headless()
        with gpu.context:
            self._renderer: Renderer | None = Renderer(gpu)

    @contextmanager
    def current(self) -> Iterator[Renderer]:
        with self._lock:
            if self._renderer is None:
                raise DomeplayerError("This converter is closed. Make a new one.")
            with self._renderer.gpu.context:
                yield self._renderer

    def close(self) -> None:
        with self._lock:
            renderer, self._renderer = self._renderer, None
            if renderer:
                renderer.gpu.close()


@contextmanager
def headless_renderer() -> Iterator[Renderer]:
    with closing(Headless()) as headless, headless.current() as renderer:
        yield renderer
