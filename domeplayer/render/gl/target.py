"""Where a picture is drawn: a window, or a texture that can be read back."""

from dataclasses import dataclass
from typing import Any, Literal

import moderngl
import numpy as np
from numpy.typing import NDArray

from domeplayer.geometry.projections.base import Size
from domeplayer.render.gl.gpu import Gpu

# How colour is stored: a signal of 8 or 16 bits or in floating point, or linear light.
Storage = Literal["u1", "u2", "f4", "linear"]
_TEXTURE_TYPES = {"u1": "f1", "u2": "nu2", "f4": "f4", "linear": "f4"}


@dataclass(frozen=True)
class Target:
    framebuffer: moderngl.Framebuffer
    viewport: tuple[int, int, int, int]
    storage: Storage = "u1"
    is_window: bool = False  # Rows of a window count from the bottom; all others from the top.

    @property
    def size(self) -> Size:
        return self.viewport[2], self.viewport[3]

    @property
    def top_edge(self) -> float:
        return 1.0 if self.is_window else -1.0

    def use(self) -> None:
        self.framebuffer.use()
        self.framebuffer.viewport = self.viewport


def letterbox(frame: Size, aspect: float | None) -> tuple[int, int, int, int]:
    """The largest viewport of this aspect, centred in the frame."""
    width, height = frame
    if aspect is not None and abs(width / height / aspect - 1) > 0.002:
        width, height = max(1, min(width, round(height * aspect))), max(1, min(height, round(width / aspect)))
    return (frame[0] - width) // 2, (frame[1] - height) // 2, width, height


class Offscreen:
    def __init__(self, gpu: Gpu, size: Size, storage: Storage = "u1", samples: int = 4) -> None:
        self._gpu = gpu
        self.texture = gpu.texture(size, samples, _TEXTURE_TYPES[storage], "The output")
        self.target = Target(gpu.context.framebuffer(self.texture), (0, 0, *size), storage)

    def read(self) -> NDArray[Any]:
        """(rows, columns, samples), top row first."""
        dtype = self.target.storage.replace("linear", "f4")
        pixels = np.empty((self.texture.height, self.texture.width, self.texture.components), dtype)
        self._gpu.raw.read(self.target.framebuffer, pixels)
        return pixels

    def release(self) -> None:
        self._gpu.release(self.target.framebuffer)
        self.texture.release()
