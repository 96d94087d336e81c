"""Remembers how far a show has got, so that it can be picked up after a crash or a power cut."""

import hashlib
import json
import logging
import math
import os
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from domeplayer.errors import DomeplayerError
from domeplayer.fields import coerce
from domeplayer.files import read_text, write_text
from domeplayer.folders import cache_folder
from domeplayer.playback.extension import Extension
from domeplayer.playback.queue.play_queue import Cue
from domeplayer.playback.transport import Transport
from domeplayer.show.item import Item
from domeplayer.show.timecode import format_time

log = logging.getLogger(__name__)

_INTERVAL_S = 1.0


def _bookmark_path(items: Sequence[Item]) -> Path:
    names = "\0".join(
        os.path.realpath(item.media) if Path(item.media).exists() else item.media for item in items
    )
    return cache_folder() / f"resume-{hashlib.sha256(os.fsencode(names)).hexdigest()[:16]}.json"


def saved_cue(items: Sequence[Item], resume: bool) -> Cue | None:
    """Without `resume` the place is only told of, since this run is about to replace it."""
    try:
        saved = json.loads(read_text(_bookmark_path(items), "bookmark", 1))
        cue = Cue(coerce("item", saved["item"], int) - 1, coerce("position", saved["position"], float))
        place = f"{items[cue.index].title} at {format_time(cue.at_s or 0.0)}"
    except (DomeplayerError, OSError, ValueError, LookupError, TypeError):
        if resume:
            log.info("This show has no place to resume from, so it starts at the beginning.")
        return None
    if resume:
        log.info("Resuming %s.", place)
    elif cue.index or cue.at_s:
        log.info("Last time this show stopped in %s.", place)
    return cue if resume else None


class Bookmark(Extension):
    """It writes from its own thread, since a disk can stall for longer than a frame."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._saved: object = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name="bookmark", daemon=True)
        self._thread.start()

    def _work(self) -> None:
        while not self._closing.wait(_INTERVAL_S):
            self._save()
        self._save()

    def _save(self) -> None:
        transport, items = self._transport, self._transport.queue.playlist.items
        position_s = round(transport.position_s, 3) if math.isfinite(transport.entry.out_s) else 0.0
        place = (
            None if transport.ended else {"version": 1, "item": transport.index + 1, "position": position_s}
        )
        if (items, place) == self._saved or not transport.frames_shown:
            return
        self._saved = (items, place)
        with suppress(DomeplayerError, OSError):  # A read-only disk is no reason to stop a show.
            if place:
                write_text(_bookmark_path(items), json.dumps(place))
            else:
                _bookmark_path(items).unlink(missing_ok=True)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(2)
