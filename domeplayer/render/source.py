"""The current picture on the GPU: its planes as decoded and, when a filter needs it, as linear light."""

from typing import get_args

import moderngl
import numpy as np

from domeplayer.errors import DomeplayerError
from domeplayer.geometry.projections.base import Size, Uniforms
from domeplayer.media.colour import Coding, Transfer, rgba_from_samples
from domeplayer.media.picture import Orientation, Picture
from domeplayer.render.gl.shader import Program
from domeplayer.render.passes import Passes
from domeplayer.render.scene import WHOLE_FRAME

LIGHT_UNIT = 4  # The planes take 0 to 3.
_TEXTURE_TYPES = {"u1": "f1", "u2": "nu2", "f2": "f2", "f4": "f4"}


class Source:
    def __init__(self, passes: Passes) -> None:
        self._passes, self._gpu = passes, passes.gpu
        self._format: object = None
        self.planes: list[moderngl.Texture] = []
        self._retired: list[moderngl.Texture] = []
        self._light: moderngl.Framebuffer | None = None
        self._light_is_current = self._mipmaps_are_current = False
        self.stored_size: Size = (1, 1)
        self.orientation = Orientation()
        self.coding = Coding()
        self.upload(Picture.from_array(np.zeros((1, 1, 3), np.uint8)))

    def upload(self, picture: Picture) -> None:
        wanted = (
            picture.stored_size,
            picture.compression,
            [(plane.shape, plane.dtype) for plane in picture.planes],
        )
        if wanted != self._format:
            self._allocate(picture)
            self._format = wanted
        for texture, plane in zip(self.planes, picture.planes, strict=True):
            if picture.compression:
                self._gpu.raw.upload_compressed(texture, picture.compression, plane)
            else:
                self._gpu.raw.upload(texture, plane)
        self.stored_size, self.orientation, self.coding = (
            picture.stored_size,
            picture.orientation,
            picture.coding,
        )
        self._light_is_current = self._mipmaps_are_current = False
        self._shared = (self.planes, self.stored_size, self.orientation, self.coding)

    def borrow(self, other: "Source") -> None:
        """Shows what a renderer in a shared context has uploaded. Any thread may, for `fast` scenes."""
        self.planes, self.stored_size, self.orientation, self.coding = other._shared

    def _allocate(self, picture: Picture) -> None:
        """The old textures go only once the new ones exist, so a refused picture leaves the last one up."""
        if picture.compression:
            if "GL_EXT_texture_compression_s3tc" not in self._gpu.context.extensions:
                raise DomeplayerError(
                    f"{self._gpu.name} cannot read HAP's textures. Convert the film with ffmpeg."
                )
            width, height = (-(-side // 4) * 4 for side in picture.stored_size)
            shapes = [((width, height), 1, "f1")]
        else:
            shapes = [
                ((p.shape[1], p.shape[0]), p.shape[2], _TEXTURE_TYPES[p.dtype.str[1:]])
                for p in picture.planes
            ]
        planes = [self._gpu.texture(*shape, "The picture") for shape in shapes]
        for texture in self._retired:
            texture.release()
        self._retired, self.planes = self.planes, planes  # A borrower may be drawing with these right now.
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
