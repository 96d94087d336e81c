"""What the library learns by opening media. All of it runs in worker processes."""

import base64
import contextlib
import functools
import io
import math
import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import NDArray
from PIL import Image

from domeplayer.checkup.check import CheckOptions, check_item
from domeplayer.checkup.diagnostic import Caution, Problem
from domeplayer.convert.job import make_job
from domeplayer.convert.options import ConvertOptions
from domeplayer.convert.pipeline import convert_media
from domeplayer.desk.library.scan import first_outside, is_within
from domeplayer.desk.work import report_progress
from domeplayer.errors import DomeplayerError
from domeplayer.geometry.dome import Dome
from domeplayer.geometry.guess import choose_source
from domeplayer.geometry.projections.base import Projection
from domeplayer.geometry.projections.fisheye import DomeMaster
from domeplayer.geometry.projections.perspective import Perspective
from domeplayer.geometry.projections.registry import parse_projection
from domeplayer.media.clip import Clip, Frame
from domeplayer.media.open import open_clip
from domeplayer.media.options import OpenOptions, is_announced
from domeplayer.options import make_setup
from domeplayer.render.headless import Headless
from domeplayer.render.renderer import Renderer
from domeplayer.render.scene import Scene
from domeplayer.show.item import Item
from domeplayer.show.locate import Locator, is_path
from domeplayer.show.playlist import load_playlist

_THUMBNAIL_SIZE = (288, 288)
_THUMBNAIL_AT = 0.3  # Shows open on black and on titles.
_WIDEST_COPY_PX = 4096  # The most that hardware decodes as H.264.
_SOUND_NAMES = {1: "Mono", 2: "Stereo"}

_headless = functools.cache(Headless)


def examine(path: str, spec: str | None, dome: Dome, roots: Sequence[Path], speed: bool) -> dict[str, Any]:
    """The facts that the page shows, with `thumbnail` as a JPEG in base 64."""
    item = _item(path, spec)
    with _opened(item, roots) as clip:
        source, _ = choose_source(item.source, clip.projection, clip.size, dome)
        levels = {Problem: "problem", Caution: "caution"}
        findings = [
            {"level": levels.get(type(each), "note"), "text": each.text}
            for each in check_item(item, CheckOptions(dome=dome, speed=speed)).diagnostics
        ]
        return {
            "kind": clip.kind,
            "duration": round(clip.duration_s, 3) if math.isfinite(clip.duration_s) else None,
            "sound": _sound_name(clip.sound.layout) if clip.sound else None,
            "projection": source.spec,
            "findings": findings,
            "speed_checked": speed or clip.kind == "still",
            "thumbnail": _thumbnails(clip, [source], dome)[0],
        }


def as_each(path: str, specs: Sequence[str | None], dome: Dome, roots: Sequence[Path]) -> list[str]:
    """A thumbnail for each way of reading it. None is the player's own guess."""
    with _opened(_item(path, None), roots) as clip:
        given = (parse_projection(spec) if spec else None for spec in specs)
        return _thumbnails(
            clip, [choose_source(each, clip.projection, clip.size, dome)[0] for each in given], dome
        )


def refuse_outsiders(show: Path, roots: Sequence[Path]) -> None:
    """Raises if it reaches outside the library. A broken item is left for the player to report."""
    items = load_playlist([str(show)], OpenOptions())
    for item in (*items, *(layer for each in items for layer in each.layers)):
        try:
            with _opened(item, roots):
                report_progress(0.0)
        except _Outside:
            raise
        except DomeplayerError:
            continue


def refuse_outsider(path: str, spec: str | None, roots: Sequence[Path]) -> None:
    """Likewise, of one entry. Its sound may be a link to somewhere else."""
    with _opened(_item(path, spec), roots):
        pass


def make_lighter_copy(path: str, spec: str | None, roots: Sequence[Path], out: Path) -> bool:
    """H.264 of half the width, with its subtitles beside it. True if it is still a flat picture."""
    item = _item(path, spec)
    with _opened(item, roots) as clip:
        source, _ = choose_source(item.source, clip.projection, clip.size, Dome())
    if is_flat := isinstance(source, Perspective):
        given, output, aspect = source.name, source.name, clip.size[0] / clip.size[1]
    else:
        given, (output, aspect) = (
            source.spec,
            ("domemaster", 1) if type(source) is DomeMaster else ("equirect", 2),
        )
    width = max(32, min(clip.size[0] // 2, _WIDEST_COPY_PX) // 16 * 16)
    setup = make_setup(source=given, to=output, size=(width, max(2, 2 * round(width / aspect / 2))))
    convert_media(
        [path], out, make_job(setup, item.options, ConvertOptions(depth=8, preset="fast"), _reporting)
    )
    if item.subtitles:
        shutil.copyfile(item.subtitles, out.with_suffix(item.subtitles.suffix))
    return is_flat


class _Outside(DomeplayerError):
    def __init__(self, path: str | Path) -> None:
        super().__init__(f"{path} lies outside the library, or links there. Add its folder to the library.")


def _item(path: str, spec: str | None) -> Item:
    source = parse_projection(spec) if spec else None
    return Item(path, Path(path).name, source=source, subtitles=Locator().subtitles_for(path))


@contextlib.contextmanager
def _opened(item: Item, roots: Sequence[Path]) -> Iterator[Clip]:
    for named in filter(
        None, (is_path(item.media) and item.media, item.subtitles, item.music, *item.options.audio)
    ):
        if not is_within(str(named), roots):
            raise _Outside(str(named))
    if is_announced(item.media):
        raise DomeplayerError(f"{item.title} is live, so only the player opens it.")
    with contextlib.closing(open_clip(item.media, item.options)) as clip:
        if found := first_outside(clip.files, roots):
            raise _Outside(found)
        yield clip


def _thumbnails(clip: Clip, sources: Sequence[Projection], dome: Dome) -> list[str]:
    at_s = _THUMBNAIL_AT * clip.duration_s if math.isfinite(clip.duration_s) else 0.0
    frame = _frame_at(clip, at_s) or _frame_at(clip, 0.0)
    if frame is None:
        raise DomeplayerError(f"{clip.title}: no picture could be read. Copy or export it again.")

    def draw(renderer: Renderer) -> list[NDArray[Any]]:
        renderer.upload(frame.picture)
        return [renderer.render(Scene(each, dome=dome, antialias=2), _THUMBNAIL_SIZE) for each in sources]

    return [_as_jpeg(pixels) for pixels in _headless().call(draw)]


def _as_jpeg(pixels: NDArray[Any]) -> str:
    Image.fromarray(pixels[..., :3]).save(jpeg := io.BytesIO(), "JPEG", quality=82)
    return base64.b64encode(jpeg.getvalue()).decode()


def _frame_at(clip: Clip, at_s: float) -> Frame | None:
    with contextlib.closing(clip.frames(at_s)) as frames:
        return next(frames, None)


def _sound_name(layout: Sequence[str]) -> str:
    return (
        f"{len(layout) - 1}.1"
        if "LFE" in layout
        else _SOUND_NAMES.get(len(layout), f"{len(layout)} channels")
    )


def _reporting(frames: Iterable[Frame], count: int, _label: str) -> contextlib.nullcontext[Iterable[Frame]]:
    def counted() -> Iterator[Frame]:
        for index, frame in enumerate(frames):
            report_progress(index / max(count, 1))
            yield frame

    return contextlib.nullcontext(counted())
