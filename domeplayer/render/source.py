"""The current picture on the GPU: its planes as decoded and, when a filter needs it, as linear light."""

import threading
from typing import get_args

import moderngl
import numpy as np

from domeplayer.geometry.projections.base import Size, Uniforms
from domeplayer.media.colour import Coding, Transfer, rgba_from_samples
from domeplayer.media.picture import Picture
from domeplayer.render.gl.shader import Program
from domeplayer.render.passes import Passes
from domeplayer.render.planes import Planes, format_of
from domeplayer.render.scene import WHOLE_FRAME

LIGHT_UNIT = 4  # The planes take 0 to 3.


class Source:
    def __init__(self, passes: Passes) -> None:
        self._passes, self._gpu = passes, passes.gpu
        self._sets: list[Planes] = []  # The current one is first. There are more only for borrowers' sake.
        self._lending = threading.Lock()
        self._borrowed: Planes | None = None
        self._light: moderngl.Framebuffer | None = None
        self._light_is_current = self._mipmaps_are_current = False
        self.upload(Picture.from_array(np.zeros((1, 1, 3), np.uint8)))

    def upload(self, picture: Picture) -> None:
        """The old textures go only once the new ones exist, so a refused picture leaves the last one up."""
        wanted = format_of(picture)
        with self._lending:
            free = [planes for planes in self._sets if not planes.borrowers]
            chosen = next((each for each in free if each.format == wanted), None) or Planes(
                self._gpu, picture
            )
            if self._sets and self._sets[0].format != wanted:
                self._drop_light()
            chosen.fill(picture)
            stale = [planes for planes in free if planes.format != wanted]
            for planes in stale:
                planes.release()
            self._sets = [chosen, *(each for each in self._sets if each is not chosen and each not in stale)]
        self._show(chosen)

    def borrow(self, other: "Source") -> None:
        """Shows what a renderer in a shared context has uploaded, which stays whole until the next call.

        Any thread may, for `fast` scenes, and always from the same source.
        """
        if self._borrowed:
            self._gpu.raw.finish()  # The last picture may be overwritten from here on.
        with other._lending:
            if self._borrowed:
                self._borrowed.borrowers -= 1
            self._borrowed = planes = other._sets[0]
            planes.borrowers += 1
        self._gpu.raw.wait_for(planes.fence)
        self._show(planes)

    def _show(self, planes: Planes) -> None:
        self.planes, self.stored_size = planes.textures, planes.stored_size
        self.orientation, self.coding = planes.orientation, planes.coding
        self._light_is_current = self._mipmaps_are_current = False

    def _drop_light(self) -> None:
        if self._light:
            self._light.color_attachments[0].release()
            self._light.release()
            self._light = None

    def defines(self) -> dict[str, int]:
        return {
            "PLANE_COUNT": len(self.planes),
            "SCALED_YCOCG": self.coding.matrix == "scaled-ycocg",
            "TRANSFER": get_args(Transfer).index(self.coding.transfer),
        }

    def bind_planes(self, program: Program, wraps: bool) -> None:
        for unit, texture in enumerate(self.planes):
            self._set_wrap(texture, wraps)
            texture.use(unit)
        program.update(plane_uniforms, self.coding, self.planes[0].size, self.planes[:2][-1].size)

    def bind_light(self, wraps: bool, mipmaps: bool) -> None:
        """Made at most once a picture. It draws, so choose the target afterwards."""
        if self._light is None:
            # Half floats hold 11 bits, which is enough for all but the deepest sources.
            dtype = "f2" if self.coding.depth <= 10 else "f4"
            self._light = self._gpu.context.framebuffer(
                self._gpu.texture(self.stored_size, 4, dtype, "The picture")
            )
        texture = self._light.color_attachments[0]
        assert isinstance(texture, moderngl.Texture)
        if not self._light_is_current:
            program = self._passes.programs.get("linearize.frag", self.defines())
            program.set({"top_edge": 1.0})
            self.bind_planes(program, wraps)
            self._light.use()
            self._passes.box_shape(WHOLE_FRAME).draw(program)
            self._light_is_current = True
        if mipmaps and not self._mipmaps_are_current:
            texture.filter = (moderngl.LINEAR_MIPMAP_LINEAR, moderngl.LINEAR)
            self._gpu.raw.rebuild_mipmaps(texture)
            self._mipmaps_are_current = True
        elif not self._mipmaps_are_current:
            texture.filter = (moderngl.LINEAR, moderngl.LINEAR)
        self._set_wrap(texture, wraps)
        texture.use(LIGHT_UNIT)

    def _set_wrap(self, texture: moderngl.Texture, wraps: bool) -> None:
        sideways = self.orientation.quarter_turns % 2 == 1
        wanted = (wraps and not sideways, wraps and sideways)
        if (texture.repeat_x, texture.repeat_y) != wanted:
            texture.repeat_x, texture.repeat_y = wanted


def plane_uniforms(coding: Coding, size: Size, chroma_size: Size) -> Uniforms:
    matrix, offset = rgba_from_samples(coding)
    scale = 0.5 ** np.array(coding.chroma_shift)
    siting = np.multiply(coding.chroma_on_edge, 0.5 - 0.5 * scale)
    return {
        **{f"plane{unit}": unit for unit in range(4)},
        "uv_per_texel": 1 / np.array(size),
        "chroma_from_texel": np.concatenate([scale / chroma_size, siting / chroma_size]),
        "rgba_from_samples": matrix,
        "rgba_offset": offset,
    }
