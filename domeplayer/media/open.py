"""From a name to a clip."""

import math
from collections.abc import Generator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from domeplayer.errors import DomeplayerError
from domeplayer.media.clip import Clip, Frame, OnDamage, log
from domeplayer.media.container import open_container
from domeplayer.media.options import OpenOptions
from domeplayer.media.picture import Picture

_DEFAULTS = OpenOptions()


@dataclass(frozen=True, kw_only=True)
class _File(Clip):
    def frames(self, start_s: float = 0.0, on_damage: OnDamage = log.warning) -> Generator[Frame, None, None]:
        step_s = 1 / float(self.fps) if self.fps else math.inf
        with open_container(self.files[0]) as container:
            for index, frame in enumerate(container.decode(video=0)):
                if (index + 1) * step_s > start_s + 1e-6:
                    yield Frame(Picture.from_frame(frame), index * step_s if index else 0.0, step_s)


def open_clip(name: str | Path, options: OpenOptions = _DEFAULTS) -> Clip:
    path = Path(name)
    with open_container(path) as container:
        if not container.streams.video:
            raise DomeplayerError(f"{path}: it holds no picture.")
        stream = container.streams.video[0]
        still = container.format.name == "image2" or container.format.name.endswith("_pipe")
        fps = Fraction(stream.guessed_rate or 30)
        picture = Picture.from_frame(next(container.decode(stream)))
        count = 1 if still else sum(1 for packet in open_container(path).demux(video=0) if packet.size)
        return _File(
            title=path.name, kind="still" if still else "film", size=picture.size, files=(path,),
            duration_s=math.inf if still else float(count / fps), fps=None if still else fps,
            codec=stream.codec_context.name, depth=picture.coding.depth, has_alpha=picture.has_alpha,
        )  # fmt: skip
