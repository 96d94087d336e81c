"""The items of a show, opened on demand and remembered."""

import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from domeplayer.errors import DomeplayerError
from domeplayer.geometry.projections.base import Projection
from domeplayer.media.clip import Clip
from domeplayer.media.notes import log_notes
from domeplayer.media.open import open_clip
from domeplayer.media.text.subtitles import Subtitles, drawable_subtitles
from domeplayer.show.item import Item

log = logging.getLogger(__name__)

_SOUND_OVERHANG_S = 0.5  # Less than this past the last frame is an encoder's padding, not a part of the show.
_SURVEY_S = 0.3
_MOST_TOLD = 20  # Failures.


@dataclass(eq=False)
class PlaylistEntry:
    index: int
    item: Item
    clip: Clip
    source: Projection
    subtitles: Subtitles | None
    reported: set[str]  # Damage that the operator has been told of.

    @property
    def out_s(self) -> float:
        """Where it ends, in the clip's time."""
        clip, item = self.clip, self.item
        is_cut_short = clip.kind == "film" and clip.damage  # Its sound's length is then an empty promise.
        sound_end_s = clip.sound.duration_s + item.audio_offset_s if clip.sound and not is_cut_short else 0.0
        end_s = sound_end_s if sound_end_s > clip.duration_s + _SOUND_OVERHANG_S else clip.duration_s
        return min(end_s, item.out_s or math.inf, item.in_s + (item.lasts_s or math.inf))


class Playlist:
    def __init__(self, items: Sequence[Item], loop: bool, source_for: Callable[[Clip], Projection]) -> None:
        self.items = tuple(items)
        self.loop = loop
        self.source_for = source_for
        self.failures: dict[int, DomeplayerError] = {}
        self._entries: dict[int, PlaylistEntry] = {}

    def first_playable(self, index: int, step: int = 1) -> PlaylistEntry | None:
        """From `index` on, passing over what cannot be opened."""
        return next(filter(None, map(self._open, self._order(index, step))), None)

    def item_from(self, index: int) -> Item | None:
        """The first that is not known to fail. This opens nothing."""
        return next((self.items[each] for each in self._order(index, 1) if each not in self.failures), None)

    def _order(self, index: int, step: int) -> Iterator[int]:
        for _ in self.items:
            if self.loop:
                index %= len(self.items)
            if not 0 <= index < len(self.items):
                break
            yield index
            index += step

    def open_first(self, index: int) -> PlaylistEntry | None:
        """None if there are no items. Refuses a show of which nothing can be played."""
        if not self.items:
            return None
        if entry := self.first_playable(index) or self.first_playable(0):
            return entry
        raise self.nothing_playable()

    def nothing_playable(self) -> DomeplayerError:
        if len(self.items) == 1:
            return self.failures[0]
        return DomeplayerError(
            f"None of the items can be played, of {len(self.items)}. Mend what is reported above."
        )

    def sound_layouts(self) -> list[tuple[str, ...]]:
        """Of as many items as open at once, so that the device need not be reopened between them."""
        deadline_s = time.perf_counter() + _SURVEY_S
        for index, item in enumerate(self.items):
            if time.perf_counter() < deadline_s and "://" not in item.media and not item.options.capture:
                self._open(index)
        return [entry.clip.sound.layout for entry in self._entries.values() if entry.clip.sound]

    def lengths_s(self) -> list[float | None]:
        """None for an item that has no end, or has not been opened yet. Any thread may ask."""
        return [
            round(entry.out_s - entry.item.in_s, 3) if entry and math.isfinite(entry.out_s) else None
            for entry in map(self._entries.get, range(len(self.items)))
        ]

    def choose_sources_again(self) -> None:
        """After a change of rig: where a flat film hangs depends on the dome's tilt."""
        for entry in list(self._entries.values()):
            entry.source = entry.item.source or self.source_for(entry.clip)

    def close(self, wait_s: float = 0.5) -> None:
        """Hangs up on live sources."""
        for entry in list(self._entries.values()):
            entry.clip.close(wait_s)

    def fail(self, index: int, error: DomeplayerError) -> None:
        if entry := self._entries.pop(index, None):
            entry.clip.close(0.0)
        if index not in self.failures and len(self.items) > 1:
            if len(self.failures) < _MOST_TOLD:
                log.warning("%s It is passed over.", error)
            elif len(self.failures) == _MOST_TOLD:
                log.warning("More items are passed over. `domeplayer check` lists them all.")
        self.failures[index] = error

    def forgive(self, index: int) -> None:
        """The operator asks for this one again, and may have mended it."""
        self.failures.pop(index, None)

    def _open(self, index: int) -> PlaylistEntry | None:
        if index not in self._entries and index not in self.failures:
            try:
                self._entries[index] = self._read(index)
            except DomeplayerError as error:
                self.fail(index, error)
        return self._entries.get(index)

    def _read(self, index: int) -> PlaylistEntry:
        item = self.items[index]
        clip = open_clip(item.media, item.options)
        log_notes(clip.notes)
        try:
            subtitles, warnings = drawable_subtitles(item.subtitles) if item.subtitles else (None, ())
        except DomeplayerError as error:
            subtitles, warnings = None, (f"{error} It plays without subtitles.",)
        for warning in warnings:
            log.warning("%s", warning)
        entry = PlaylistEntry(
            index, item, clip, item.source or self.source_for(clip), subtitles, set(clip.damage)
        )
        if item.in_s >= entry.out_s:
            clip.close()
            raise DomeplayerError(
                f"{item.title}: it ends at {entry.out_s:g} s, before its in point. Lower that."
            )
        return entry
