"""The last frame of one output. A GPU swaps at every refresh, and need not filter the same picture again."""

import dataclasses
from collections.abc import Callable

from domeplayer.render.gl.cache import LruCache
from domeplayer.render.gl.gpu import Gpu
from domeplayer.render.gl.target import Offscreen, Target


class RetainedFrame:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._offscreens: LruCache[Offscreen] = LruCache(1)
        self._shows: object = None

    def draw(
        self,
        what: object,
        paint: Callable[[Target], None],
        window: Target,
        around: tuple[float, float, float, float],
    ) -> None:
        """`paint` is called only if `what` differs from the last time."""
        size = window.size
        offscreen = self._offscreens.get(size, lambda: Offscreen(self._gpu, size))
        if (what, size) != self._shows:
            self._shows = None  # In case it fails half way.
            paint(dataclasses.replace(offscreen.target, is_window=True))
            self._shows = what, size
        window.use()
        window.framebuffer.clear(color=around)
        self._gpu.raw.blit(offscreen.target.framebuffer, size, window.framebuffer, window.viewport)
