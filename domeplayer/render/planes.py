"""A picture's planes as textures, which renderers in shared contexts may borrow."""

import moderngl

from domeplayer.errors import DomeplayerError
from domeplayer.media.picture import Picture
from domeplayer.render.gl.gpu import Gpu

_TEXTURE_TYPES = {"u1": "f1", "u2": "nu2", "f2": "f2", "f4": "f4"}
_S3TC = ("GL_EXT_texture_compression_s3tc", "HAP's textures", "Convert the film with ffmpeg.")
_COMPRESSIONS = {
    "bc7": ("GL_ARB_texture_compression_bptc", "HAP R's BC7 textures", "Export the film as HAP Q.")
}


def format_of(picture: Picture) -> object:
    return picture.stored_size, picture.compression, [(plane.shape, plane.dtype) for plane in picture.planes]


class Planes:
    """For pictures of one format. While it has borrowers, it must be neither filled nor released."""

    def __init__(self, gpu: Gpu, picture: Picture) -> None:
        self._gpu, self.format = gpu, format_of(picture)
        self.textures = _textures_for(gpu, picture)
        self.fence = 0  # Passed once the picture is all there.
        self.borrowers = 0

    def fill(self, picture: Picture) -> None:
        raw = self._gpu.raw
        for texture, plane in zip(self.textures, picture.planes, strict=True):
            if picture.compression:
                raw.upload_compressed(texture, picture.compression, plane)
            else:
                raw.upload(texture, plane)
        self.stored_size, self.orientation = picture.stored_size, picture.orientation
        self.coding = picture.coding
        raw.delete_fence(self.fence)
        self.fence = raw.fence()

    def release(self) -> None:
        self._gpu.raw.delete_fence(self.fence)
        for texture in self.textures:
            texture.release()


def _textures_for(gpu: Gpu, picture: Picture) -> list[moderngl.Texture]:
    if picture.compression:
        extension, kind, cure = _COMPRESSIONS.get(picture.compression, _S3TC)
        if extension not in gpu.context.extensions:
            raise DomeplayerError(f"{gpu.name} cannot read {kind}. {cure}")
        width, height = (-(-side // 4) * 4 for side in picture.stored_size)
        return [gpu.texture((width, height), 1, "f1", "The picture")]
    return [
        gpu.texture((p.shape[1], p.shape[0]), p.shape[2], _TEXTURE_TYPES[p.dtype.str[1:]], "The picture")
        for p in picture.planes
    ]
