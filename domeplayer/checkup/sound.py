"""Does the sound fit the pictures?"""

import math
from collections import deque
from collections.abc import Iterator

from domeplayer.checkup.diagnostic import Diagnostic, Problem
from domeplayer.media.clip import Clip
from domeplayer.media.sound.stems import Stems
from domeplayer.media.sound.track import Track
from domeplayer.show.item import Item

_RATES = (24000 / 1001, 24, 25, 30000 / 1001, 30, 48, 50, 60000 / 1001, 60)
_SAME_LENGTH_S = 0.1  # Covers an encoder's padding, and a frame more or less.
_NOTICEABLE_S = 1.0
_LEAD_IN_S = 10.0  # Some producers start the sound this long before the first frame.


def sound_diagnostics(clip: Clip, item: Item, offset_s: float, thorough: bool) -> Iterator[Diagnostic]:
    sound = clip.sound
    if sound is None:
        if clip.kind != "still":
            yield Diagnostic("No sound.")
        return
    yield Diagnostic(f"Channels: {' '.join(sound.layout)}, at {sound.rate} Hz.")
    if isinstance(sound, Stems):
        yield from _stem_diagnostics(sound)
    if not math.isfinite(sound.duration_s):
        return
    if math.isfinite(clip.duration_s) and not (isinstance(sound, Track) and sound.in_film):
        yield from _length_diagnostics(clip, sound.duration_s + offset_s, item.out_s)
    damage: list[str] = []
    deque(sound.blocks(0.0 if thorough else max(0.0, sound.duration_s - 1), sound.rate, damage.append), 0)
    yield from map(Problem, damage)


def _stem_diagnostics(stems: Stems) -> Iterator[Diagnostic]:
    if any(track.duration_s < stems.duration_s - _SAME_LENGTH_S for track in stems.tracks):
        lengths = ", ".join(f"{track.path.name} {track.duration_s:.2f} s" for track in stems.tracks)
        yield Problem(f"The stems are of unequal length: {lengths}. Copy the short ones again.")


def _length_diagnostics(clip: Clip, sound_s: float, out_s: float | None) -> Iterator[Diagnostic]:
    spare_s = sound_s - clip.duration_s
    if abs(spare_s) <= _SAME_LENGTH_S or not clip.fps:
        return
    lengths = f"The sound lasts {sound_s:.2f} s and the pictures {clip.duration_s:.2f} s."
    frames = clip.duration_s * float(clip.fps)
    rate = min(_RATES, key=lambda rate: abs(frames / rate - sound_s))
    if abs(frames / rate - sound_s) <= min(abs(spare_s) / 4, _NOTICEABLE_S):
        cure = f"Use --fps {rate:.5g}" if clip.kind == "sequence" else "Get the sound made for this film"
        yield Problem(f"{lengths} They would match at {rate:.5g} fps. {cure}.")
    elif abs(spare_s - _LEAD_IN_S) <= _SAME_LENGTH_S:
        yield Problem(f"{lengths} If the sound starts first, use --audio-offset {-_LEAD_IN_S:g}.")
    elif sound_s < min(clip.duration_s, out_s or math.inf) - _NOTICEABLE_S:
        yield Problem(f"{lengths} Check that it is the right sound, and all of it.")
    elif min(sound_s, out_s or math.inf) > clip.duration_s + _NOTICEABLE_S:
        yield Problem(
            f"{lengths} Check that no pictures are missing at either end, or set `out` in a show file."
        )
    else:
        yield Diagnostic(lengths)
