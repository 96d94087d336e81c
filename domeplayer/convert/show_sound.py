"""A whole show's sound, from the player's own mixer. It needs no picture, so it can be made apart."""

import bisect
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from domeplayer.errors import DomeplayerError
from domeplayer.media.clip import OnDamage, Samples, Sound, log
from domeplayer.media.sound.channels import usual_layout
from domeplayer.media.sound.routing import outputs_needed
from domeplayer.playback.queue.placement import Placement
from domeplayer.playback.speakers.mixer import Mixer
from domeplayer.render.scene import Scene
from domeplayer.system.base import SoundDevice

_BLOCK_S = 0.02  # As in the player, since fades are straight within a block.
_PATIENCE_S = 30.0


@dataclass
class _File:
    rate: int
    channels: int
    order: tuple[str, ...]
    device: SoundDevice
    segments: Sequence[Placement] = ()


class ShowSound(Sound):
    def __init__(self, items: Sequence[Placement], scene: Scene) -> None:
        sounds = [sound for item in items for part, _ in item.audible() if (sound := part.entry.clip.sound)]
        self.layout = usual_layout(outputs_needed([sound.layout for sound in sounds], None))
        self.rate, self.duration_s = 48000, items[-1].end_s
        self._items, self._scene = items, scene

    def blocks(
        self, start_s: float, rate: int, on_damage: OnDamage = log.warning
    ) -> Generator[Samples, None, None]:
        channels, block = len(self.layout), round(_BLOCK_S * rate)
        file = _File(rate, channels, self.layout, SoundDevice(0, "file", "", channels, rate, False))
        starts = [item.start_s for item in self._items]
        with closing(Mixer(file, start_s, 0.0, file, None, on_damage)) as mixer:
            while (left := round((self.duration_s - mixer.show_s) * rate)) > 0:
                first, last = (
                    bisect.bisect_right(starts, mixer.show_s + ahead_s) for ahead_s in (0, 2 * _BLOCK_S)
                )
                file.segments = self._items[max(0, first - 1) : last]
                if (samples := mixer.read(min(block, left), _PATIENCE_S, self._scene)) is None:
                    raise DomeplayerError("The sound cannot be read in time. Check that its disk answers.")
                yield np.clip(samples, -1, 1)
