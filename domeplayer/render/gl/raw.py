"""The few GL calls that go round moderngl.

It lacks row lengths and compressed uploads, and it holds the GIL while the driver works, which
would stall the decoder and the sound. ctypes lets go of the GIL for every call.
"""

import ctypes
from collections.abc import Callable
from ctypes import c_int, c_uint, c_uint64, c_void_p
from typing import Any

import moderngl
from numpy.typing import NDArray

_TEXTURE_2D = 0x0DE1
_UNPACK_SWAP_BYTES, _UNPACK_ROW_LENGTH, _UNPACK_ALIGNMENT = 0x0CF0, 0x0CF2, 0x0CF5
_PACK_ROW_LENGTH, _PACK_ALIGNMENT = 0x0D02, 0x0D05
_UNSIGNED_INT = 0x1405
_COLOR_BUFFER_BIT = 0x4000
_SYNC_GPU_COMMANDS_COMPLETE, _TIMEOUT_IGNORED = 0x9117, 2**64 - 1
_FORMATS = {1: 0x1903, 2: 0x8227, 3: 0x1907, 4: 0x1908}  # RED, RG, RGB, RGBA
_TYPES = {"u1": 0x1401, "u2": 0x1403, "f2": 0x140B, "f4": 0x1406}
_COMPRESSED_FORMATS = {"dxt1": 0x83F0, "dxt5": 0x83F3, "bc7": 0x8E8C}

_prototype = getattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE)  # Only Windows has a convention of its own.


class RawGL:
    def __init__(self, address_of: Callable[[str], int]) -> None:
        def function(name: str, *arguments: Any, result: Any = None) -> Any:
            return _prototype(result, *arguments)(address_of(name))

        self._store = function("glPixelStorei", c_uint, c_int)
        self._sub_image = function("glTexSubImage2D", c_uint, *[c_int] * 5, c_uint, c_uint, c_void_p)
        self._compressed_image = function(
            "glCompressedTexImage2D", c_uint, c_int, c_uint, *[c_int] * 4, c_void_p
        )
        self._generate_mipmap = function("glGenerateMipmap", c_uint)
        self._read_pixels = function("glReadPixels", *[c_int] * 4, c_uint, c_uint, c_void_p)
        self._use_program = function("glUseProgram", c_uint)
        self._bind_vertex_array = function("glBindVertexArray", c_uint)
        self._draw_elements = function("glDrawElements", c_uint, c_int, c_uint, c_void_p)
        self._clear = function("glClear", c_uint)
        self.finish = function("glFinish")
        self.flush = function("glFlush")
        self._fence = function("glFenceSync", c_uint, c_uint, result=c_void_p)
        self._wait = function("glWaitSync", c_void_p, c_uint, c_uint64)
        self.delete_fence = function("glDeleteSync", c_void_p)

    def clear(self) -> None:
        self._clear(_COLOR_BUFFER_BIT)

    def fence(self) -> int:
        """Marks the commands so far, and sends them off, so that a shared context can wait for them."""
        fence: int = self._fence(_SYNC_GPU_COMMANDS_COMPLETE, 0)
        self.flush()
        return fence

    def wait_for(self, fence: int) -> None:
        """The GPU waits, and this thread does not."""
        self._wait(fence, 0, _TIMEOUT_IGNORED)

    def upload(self, texture: moderngl.Texture, plane: NDArray[Any]) -> None:
        """Leaves the texture bound to unit 0."""
        rows, columns, samples = plane.shape
        texture.use(0)
        self._store(_UNPACK_ALIGNMENT, 1)
        self._store(_UNPACK_ROW_LENGTH, plane.strides[0] // (samples * plane.itemsize))
        self._store(_UNPACK_SWAP_BYTES, not plane.dtype.isnative)
        kind = _TYPES[plane.dtype.str[1:]]
        self._sub_image(_TEXTURE_2D, 0, 0, 0, columns, rows, _FORMATS[samples], kind, plane.ctypes.data)
        self._store(_UNPACK_ROW_LENGTH, 0)
        self._store(_UNPACK_SWAP_BYTES, 0)

    def upload_compressed(self, texture: moderngl.Texture, compression: str, blocks: NDArray[Any]) -> None:
        texture.use(0)
        kind = _COMPRESSED_FORMATS[compression]
        self._compressed_image(_TEXTURE_2D, 0, kind, *texture.size, 0, blocks.nbytes, blocks.ctypes.data)

    def rebuild_mipmaps(self, texture: moderngl.Texture) -> None:
        texture.use(0)
        self._generate_mipmap(_TEXTURE_2D)

    def draw(self, vertex_array: moderngl.VertexArray) -> None:
        """Indexed triangles."""
        self._use_program(vertex_array.program.glo)
        self._bind_vertex_array(vertex_array.glo)
        self._draw_elements(moderngl.TRIANGLES, vertex_array.vertices, _UNSIGNED_INT, None)

    def read(self, framebuffer: moderngl.Framebuffer, pixels: NDArray[Any]) -> None:
        """Fills (rows, columns, samples), whose rows may be padded."""
        rows, columns, samples = pixels.shape
        framebuffer.use()
        self._store(_PACK_ALIGNMENT, 1)
        self._store(_PACK_ROW_LENGTH, pixels.strides[0] // (samples * pixels.itemsize))
        self._read_pixels(
            0, 0, columns, rows, _FORMATS[samples], _TYPES[pixels.dtype.str[1:]], pixels.ctypes.data
        )
        self._store(_PACK_ROW_LENGTH, 0)
