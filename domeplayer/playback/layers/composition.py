"""What a show puts on the dome at one moment. `play` and `convert` both draw this."""

import dataclasses
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from domeplayer.geometry.aim import Aim
from domeplayer.geometry.projections.base import Projection, Size
from domeplayer.geometry.projections.perspective import Perspective
from domeplayer.media.clip import SAME_TIME_S
from domeplayer.media.picture import Picture
from domeplayer.playback.queue.placement import Placement
from domeplayer.render.overlays.text import dome_panel
from domeplayer.render.scene import Layer, Scene

PictureOf = Callable[[Placement, float], Picture | None]  # At a show time.


@dataclass(frozen=True)
class Controls:
    """The operator's part in it."""

    turn: Aim = Aim()
    light: float = 1.0
    zoom: float = 1.0
    subtitles: bool = True


@dataclass(frozen=True)
class Composition:
    source: Projection
    turn: Aim
    zoom: float
    fade: float
    is_spinning: bool
    layers: tuple[Layer, ...]
    words: str

    def onto(self, scene: Scene, size: Size) -> Scene:
        scene = dataclasses.replace(
            scene,
            source=self.source,
            turn=self.turn,
            zoom=self.zoom,
            fade=self.fade,
            is_moving=scene.is_moving or self.is_spinning,
            layers=self.layers,
        )
        if not self.words:
            return scene
        return dataclasses.replace(
            scene, overlays=(*scene.overlays, dome_panel(self.words, "subtitle", scene, size))
        )


def compose(
    item: Placement, show_s: float, picture_of: PictureOf, controls: Controls = Controls()
) -> Composition:
    entry, fade = item.entry, controls.light * item.brightness(show_s)
    layers = list(_layers_of(item, show_s, picture_of, fade, 1.0))
    if (before := item.before) and (left := 1 - item.arrival.progress(show_s)):
        its_fade = controls.light * before.brightness(show_s)
        if picture := picture_of(before, show_s):
            turn, zoom = before.turn(show_s, controls.turn), _zoom(before, controls)
            layers.append(
                Layer(before.serial, picture, before.entry.source, turn, left, its_fade, zoom, is_opaque=True)
            )
        layers += _layers_of(before, show_s, picture_of, its_fade, left)
    return Composition(
        source=entry.source,
        turn=item.turn(show_s, controls.turn),
        zoom=_zoom(item, controls),
        fade=fade,
        is_spinning=bool(entry.item.spin_deg_per_s),
        layers=tuple(layers) if controls.light else (),
        words=entry.subtitles.text_at(item.position_s(show_s))
        if entry.subtitles and controls.subtitles
        else "",
    )


def as_layer(layer: Placement, at_s: float, picture: Picture, fade: float, opacity: float = 1.0) -> Layer:
    """It is fixed to the room, so the operator's turn moves the sky behind it."""
    source, own, repeat = layer.drawn_look or layer.look
    opacity *= own * layer.brightness(at_s) * (at_s >= layer.start_s - SAME_TIME_S)
    return Layer(layer.serial, picture, source, layer.turn(at_s, Aim()), opacity, fade, repeat=repeat)


def is_over(layer: Placement, item: Placement, show_s: float) -> bool:
    """One that lasts to its item's end stays there, while the item is held or fades out."""
    has_ended = layer.end_s - SAME_TIME_S <= show_s and layer.end_s < item.end_s - SAME_TIME_S
    return has_ended or show_s >= layer.departure.end_s


def _layers_of(
    item: Placement, show_s: float, picture_of: PictureOf, fade: float, opacity: float
) -> Iterator[Layer]:
    """Those that are yet to start are there too, unseen, so that they are on the GPU in time."""
    at_s = min(max(show_s, item.start_s), item.end_s)
    for layer in item.layers:
        if not is_over(layer, item, show_s) and (picture := picture_of(layer, at_s)):
            yield as_layer(layer, at_s, picture, fade, opacity * layer.presence(show_s))


def _zoom(item: Placement, controls: Controls) -> float:
    """A flat screen would only be bent."""
    return 1.0 if isinstance(item.entry.source, Perspective) else item.entry.item.zoom * controls.zoom
