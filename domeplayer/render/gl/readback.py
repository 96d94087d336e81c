"""Reading a frame back while the GPU goes on with the next."""

from collections.abc import Callable
from typing import Any

import moderngl
import numpy as np
from numpy.typing import NDArray

from domeplayer.render.gl.gpu import Gpu
from domeplayer.render.gl.target import Target


class Readback:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._spare: list[moderngl.Buffer] = []

    def begin(self, target: Target) -> Callable[[], NDArray[Any]]:
        """The target is free for the next frame at once."""
        dtype = target.storage.replace("linear", "f4")
        pixels = np.empty((target.size[1], target.size[0], 4), dtype)
        buffer = (
            self._spare.pop()
            if self._spare
            else self._gpu.context.buffer(reserve=pixels.nbytes, dynamic=True)
        )
        if buffer.size < pixels.nbytes:
            buffer.orphan(pixels.nbytes)
        self._gpu.raw.begin_reading(target.framebuffer, dtype, buffer)

        def finish() -> NDArray[Any]:
            self._gpu.raw.finish_reading(buffer, pixels)
            self._spare.append(buffer)
            return pixels

        return finish
