"""A show file as a clip. Each frame follows from its number alone, so a conversion may start at any."""

import bisect
import dataclasses
import functools
import logging
import math
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from domeplayer.convert.show_sound import ShowSound
from domeplayer.errors import DomeplayerError
from domeplayer.geometry.projections.base import Projection
from domeplayer.media.clip import SAME_TIME_S, TIME_ROUNDING_S, Clip, Frame, OnDamage
from domeplayer.media.options import OpenOptions, is_address
from domeplayer.media.picture import Picture
from domeplayer.playback.layers.composition import Composition, compose
from domeplayer.playback.queue.entry import PlaylistEntry, SourceFor, open_entry, open_layer, open_music
from domeplayer.playback.queue.placement import Placement
from domeplayer.render.scene import Scene
from domeplayer.show.item import Item
from domeplayer.show.playlist import load_playlist

log = logging.getLogger(__name__)

_STILLS_FPS = Fraction(30)


class ShowFrame(Frame):
    """`picture` is the item's."""

    composition: Composition


@dataclass(frozen=True, kw_only=True)
class Show(Clip):
    items: tuple[Placement, ...]
    largest_source: Projection  # That of the item whose `size` it has.

    def frames(self, start_s: float = 0.0, on_damage: OnDamage = log.warning) -> Generator[Frame, None, None]:
        assert self.fps is not None
        starts, first = (
            [item.start_s for item in self.items],
            math.floor((start_s + TIME_ROUNDING_S) * self.fps),
        )
        count = max(1, math.ceil((self.duration_s - TIME_ROUNDING_S) * self.fps))
        with closing(_Readers(on_damage)) as readers:
            for number in range(min(first, count - 1), count):
                show_s = float(number / self.fps)
                item = self.items[bisect.bisect_right(starts, show_s + TIME_ROUNDING_S) - 1]
                picture = readers.picture_of(item, show_s)
                assert picture is not None
                frame = ShowFrame(picture, show_s, float(1 / self.fps))
                frame.composition = compose(item, show_s, readers.picture_of)
                readers.close_unused()
                yield frame


def is_show(name: str | Path) -> bool:
    return str(name).lower().endswith((".toml", ".toml.txt", ".m3u", ".m3u8")) and not is_address(str(name))


def open_show(path: Path, options: OpenOptions, scene: Scene, source_for: SourceFor) -> Show:
    """`scene` has the dome, which ambisonic sound needs. Anything that cannot be opened is refused."""
    entries = [
        _open(path, index, item, source_for) for index, item in enumerate(load_playlist([str(path)], options))
    ]
    if endless := [
        f"item {each.index + 1} ({each.item.title})" for each in entries if math.isinf(each.out_s)
    ]:
        raise DomeplayerError(
            f"{path}: there is no end to {', '.join(endless[:20])}. Give each a `duration`."
        )
    for entry in (entry for entry in entries if entry.item.then != "next"):
        log.warning("%s: nobody can press Next in a movie, so it plays once and goes on.", entry.item.title)
        entry.item = dataclasses.replace(entry.item, then="next")
    items = _lay_out(entries)
    clips = [each.clip for entry in entries for each in (entry, *entry.layers, entry.music) if each]
    largest = max(entries, key=lambda entry: math.prod(entry.clip.size))
    return Show(
        title=path.name,
        kind="film",
        size=largest.clip.size,
        largest_source=largest.source,
        duration_s=items[-1].end_s,
        fps=options.fps or max((clip.fps for clip in clips if clip.fps), default=_STILLS_FPS),
        depth=max((clip.depth for clip in clips if clip.kind != "still"), default=8),
        sound=ShowSound(items, scene) if any(clip.sound for clip in clips) else None,
        files=(
            path,
            *(file for clip in clips for file in clip.files),
            *filter(None, (each.item.subtitles for each in entries)),
        ),
        items=items,
    )


def _open(path: Path, index: int, item: Item, source_for: SourceFor) -> PlaylistEntry:
    try:
        for live in (each for each in (item, *item.layers) if is_address(each.media)):
            raise DomeplayerError(f"{live.title} is live. Record it, and name the recording.")
        entry = open_entry(index, item, source_for)
        entry.layers = tuple(
            open_layer(number, layer, source_for) for number, layer in enumerate(item.layers)
        )
        entry.music = open_music(item) if item.music else None
    except DomeplayerError as error:
        raise DomeplayerError(f"{path}, item {index + 1}: {error}") from None
    return entry


def _lay_out(entries: Sequence[PlaylistEntry]) -> tuple[Placement, ...]:
    """As the play queue does, when nobody touches it."""
    items: list[Placement] = []
    for entry, following in zip(entries, [*entries[1:], None], strict=True):
        crossfade_s = items[-1].crossfade_s(entry) if items else 0.0
        item = Placement(entry, entry.item.in_s, items[-1].end_s - crossfade_s if items else 0.0)
        if items:
            item.follow(items[-1], crossfade_s)
        item.play_music(following.item if following else None)
        item.place_layers()
        items.append(item)
    return tuple(items)


class _Reader:
    def __init__(self, placement: Placement, position_s: float, on_damage: OnDamage) -> None:
        clip = placement.entry.clip
        self.frames = clip.frames(min(position_s, clip.duration_s - TIME_ROUNDING_S), on_damage)
        if (first := next(self.frames, None)) is None:
            raise DomeplayerError(f"{clip.title}: no picture could be read. Copy or export it again.")
        self._shown, self._next = first, next(self.frames, None)

    def picture_at(self, position_s: float) -> Picture:
        while self._next and self._next.pts_s <= position_s + SAME_TIME_S:
            self._shown, self._next = self._next, next(self.frames, None)
        return self._shown.picture


class _Readers:
    """A decoder for each thing that is up."""

    def __init__(self, on_damage: OnDamage) -> None:
        self._open = functools.partial(_Reader, on_damage=on_damage)
        self._readers: dict[Placement, _Reader] = {}
        self._used: set[Placement] = set()

    def picture_of(self, placement: Placement, show_s: float) -> Picture | None:
        if show_s + TIME_ROUNDING_S < placement.start_s:
            return None
        last_s = placement.entry.out_s - 2 * TIME_ROUNDING_S
        position_s = max(0.0, min(placement.position_s(show_s) + TIME_ROUNDING_S, last_s))
        if placement not in self._readers:
            self._readers[placement] = self._open(placement, position_s)
        self._used.add(placement)
        return self._readers[placement].picture_at(position_s)

    def close_unused(self) -> None:
        for placement in self._readers.keys() - self._used:
            self._readers.pop(placement).frames.close()
        self._used = set()

    def close(self) -> None:
        self._used = set()
        self.close_unused()
