"""Remembers how far a show has got, so that it can be picked up after a crash or a power cut."""

import hashlib
import json
import logging
import math
import os
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Annotated

from domeplayer.errors import DomeplayerError
from domeplayer.fields import Between, build
from domeplayer.files import write_text
from domeplayer.folders import cache_folder
from domeplayer.playback.extension import Extension
from domeplayer.playback.player import Player
from domeplayer.playback.queue.play_queue import Cue
from domeplayer.reading import read_text
from domeplayer.show.item import Item
from domeplayer.show.timecode import format_time
from domeplayer.threads import Worker

log = logging.getLogger(__name__)

_INTERVAL_S = 1.0  # Between writes while only the position moves.
_POLL_S = 0.2


@dataclass(frozen=True)
class Place:
    """Where a show is, and how the operator has left it. Older files hold only the item and the position."""

    item: int  # From 1.
    position: float
    paused: bool = False
    blackout: bool = False
    standby: bool = False
    muted: bool = False
    volume: Annotated[float, Between(0, 100)] | None = None

    @classmethod
    def of(cls, player: Player) -> "Place":
        transport, picture = player.transport, player.picture
        position_s = round(transport.position_s, 3) if math.isfinite(transport.out_s) else 0.0
        switches = (transport.paused, picture.blacked_out, picture.standby, transport.sound.muted)
        return cls(transport.index + 1, position_s, *switches, transport.sound.volume)

    @property
    def cue(self) -> Cue:
        return Cue(self.item - 1, self.position)

    def restore(self, player: Player) -> None:
        """All but the cue, which the show is loaded with."""
        player.transport.set_paused(self.paused)
        player.picture.fade(dark=self.blackout)
        player.picture.standby = self.standby
        sound = player.transport.sound
        sound.muted, sound.volume = self.muted, sound.volume if self.volume is None else self.volume


def _bookmark_path(items: Sequence[Item]) -> Path:
    names = "\0".join(
        os.path.realpath(item.media) if Path(item.media).exists() else item.media for item in items
    )
    return cache_folder() / f"resume-{hashlib.sha256(os.fsencode(names)).hexdigest()[:16]}.json"


def saved_place(items: Sequence[Item], resume: bool) -> Place | None:
    """Without `resume` the place is only told of, since this run is about to replace it."""
    try:
        saved = json.loads(read_text(_bookmark_path(items), "bookmark", 1))
        place = build(Place, {key.name: saved[key.name] for key in fields(Place) if key.name in saved})
        where = f"{items[place.item - 1].title} at {format_time(place.position)}"
    except (DomeplayerError, OSError, ValueError, LookupError, TypeError):
        if resume:
            log.info("This show has no place to resume from, so it starts at the beginning.")
        return None
    if resume:
        log.info("Resuming %s%s.", where, ", dark" * place.blackout + ", paused" * place.paused)
    elif place.item > 1 or place.position:
        log.info("Last time this show stopped in %s.", where)
    return place if resume else None


class Bookmark(Extension):
    """It writes from its own thread, since a disk can stall for longer than a frame."""

    def __init__(self, player: Player) -> None:
        self._player = player
        self._saved: tuple[Sequence[Item], Place | None] = ((), None)
        self._next_write_s = time.perf_counter() + _INTERVAL_S
        self._worker = Worker("bookmark", self._work)

    def _work(self, stopping: threading.Event) -> None:
        while not stopping.wait(_POLL_S):
            self._save(is_last=False)
        self._save(is_last=True)

    def _save(self, is_last: bool) -> None:
        transport, (saved_items, saved) = self._player.transport, self._saved
        items, place = transport.playlist.items, None if transport.ended else Place.of(self._player)
        if (items, place) == self._saved or not (items and transport.current):
            return
        has_only_moved = (
            items == saved_items and place and saved and replace(saved, position=place.position) == place
        )
        if (has_only_moved or not saved_items) and not is_last and time.perf_counter() < self._next_write_s:
            return
        self._saved, self._next_write_s = (items, place), time.perf_counter() + _INTERVAL_S - _POLL_S / 2
        with suppress(DomeplayerError, OSError):  # A read-only disk is no reason to stop a show.
            if place:
                write_text(_bookmark_path(items), json.dumps({"version": 1, **asdict(place)}))
            else:
                _bookmark_path(items).unlink(missing_ok=True)

    def close(self) -> None:
        self._worker.stop()
