"""One picture, shown for as long as it is wanted."""

import functools
import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from pathlib import Path

from domeplayer.media.clip import Clip, Frame, OnDamage, log
from domeplayer.media.container import check_readable
from domeplayer.media.images.readers.formats import image_codec, image_notes
from domeplayer.media.panorama import photo_sphere
from domeplayer.media.picture import Picture

Reader = Callable[[Path], Picture]


@dataclass(frozen=True, kw_only=True)
class Still(Clip):
    read: Reader

    def frames(self, start_s: float = 0.0, on_damage: OnDamage = log.warning) -> Generator[Frame, None, None]:
        yield Frame(_read_once(self.read, self.files), 0.0, math.inf)


def open_still(files: tuple[Path, ...], read: Reader) -> Still:
    """`read` makes the picture, given the first of the files."""
    picture = _read_once(read, files)
    projection, notes = photo_sphere(files[0], picture.size)
    return Still(
        title=files[0].name,
        kind="still",
        size=picture.size,
        duration_s=math.inf,
        codec=image_codec(files[0]),
        depth=picture.coding.depth,
        has_alpha=picture.has_alpha,
        projection=projection,
        notes=(*image_notes(files[0]), *notes),
        files=files,
        read=read,
    )


def _read_once(read: Reader, files: tuple[Path, ...]) -> Picture:
    """Opening and showing share one decode, and yet a list of clips holds no pixels."""
    for path in files:
        check_readable(path)
    versions = tuple((s.st_ino, s.st_size, s.st_mtime_ns) for s in map(Path.stat, files))
    return _latest(read, files[0], versions)


@functools.lru_cache(maxsize=1)
def _latest(read: Reader, path: Path, _versions: object) -> Picture:
    return read(path)
