"""What the operator has done to the picture, and the scene that follows from it."""

import dataclasses
import math
import time

from domeplayer.geometry.aim import Aim
from domeplayer.geometry.projections.base import Size
from domeplayer.options import Setup, View
from domeplayer.playback.queue.segment import Segment
from domeplayer.render.scene import Scene
from domeplayer.render.text import Role, dome_panel, flat_panel

_STATUS_S = 2.0


@dataclasses.dataclass(frozen=True)
class Ramp:
    start: float = 1.0
    end: float = 1.0
    start_s: float = 0.0
    length_s: float = 0.0

    def at(self, wall_s: float) -> float:
        progress = min((wall_s - self.start_s) / self.length_s, 1.0) if self.length_s else 1.0
        return self.start + (self.end - self.start) * progress


class PictureState:
    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.scene = setup.scene  # Output, turn, eye, grid and colour, as they now stand.
        self.seat = setup.seat
        self.view: View = setup.view
        self.light = Ramp()
        self.subtitles_on = True
        self.help_on = False
        self.help_text = ""
        self.page = ""  # Text that stays up until it is taken down, such as a routine's instructions.
        self.text_elsewhere = False  # A preview shows help and status, so the dome does not.
        self._status, self._status_until_s = "", 0.0
        self._question, self._question_until_s = "", 0.0

    def say(self, text: str, seconds: float = _STATUS_S) -> None:
        self._status, self._status_until_s = text, time.perf_counter() + seconds

    def is_confirmed(self, question: str) -> bool:
        """Asks, and is true if the same was asked a moment ago. It guards against a stray key."""
        asked_before = self._question == question and time.perf_counter() < self._question_until_s
        self._question = "" if asked_before else question
        self._question_until_s = time.perf_counter() + _STATUS_S
        self.say(self._question)
        return asked_before

    @property
    def status(self) -> str:
        return self._status if time.perf_counter() < self._status_until_s else ""

    @property
    def blacked_out(self) -> bool:
        return self.light.end == 0

    def compose(self, segment: Segment | None, show_s: float, wall_s: float, size: Size) -> Scene:
        """`segment` is None when there is nothing to show."""
        if segment is None:
            return dataclasses.replace(self.scene, fade=0.0)
        entry, position_s = segment.entry, segment.position_s(show_s)
        turn = self.scene.turn
        if entry.item.spin_deg_per_s or entry.item.aim != Aim():
            spin = Aim(pan=math.remainder(entry.item.spin_deg_per_s * (position_s - entry.item.in_s), 360))
            turn = Aim.from_matrix(turn.matrix @ spin.matrix @ entry.item.aim.matrix)
        fade = self.light.at(wall_s) * segment.brightness(show_s)
        scene = dataclasses.replace(self.scene, source=entry.source, turn=turn, fade=fade)
        words = entry.subtitles.text_at(position_s) if entry.subtitles and self.subtitles_on else ""
        if words and not self.blacked_out:
            scene = dataclasses.replace(
                scene, overlays=(*scene.overlays, dome_panel(words, "subtitle", scene, size))
            )
        return scene


def with_text(scene: Scene, texts: dict[Role, str], size: Size, flat: bool) -> Scene:
    texts = {role: text for role, text in texts.items() if text}
    if not texts:
        return scene
    if flat:
        captions = (flat_panel(text, role, size) for role, text in texts.items())
        return dataclasses.replace(scene, captions=(*scene.captions, *captions))
    overlays = (dome_panel(text, role, scene, size) for role, text in texts.items())
    return dataclasses.replace(scene, overlays=(*scene.overlays, *overlays))
