"""What the presenter has over the show, from one refresh to the next."""

import dataclasses
import time
from typing import NamedTuple

from domeplayer.geometry.projections.base import Projection
from domeplayer.playback.extension import Extension
from domeplayer.playback.layers.arranging import stance_of
from domeplayer.playback.layers.composition import as_layer, is_over
from domeplayer.playback.layers.pointer import pointer_layer
from domeplayer.playback.layers.rehearsal import own_crossfade, stand_ins
from domeplayer.playback.player import Player
from domeplayer.playback.queue.entry import PlaylistEntry
from domeplayer.playback.queue.placement import NEVER, Fade, Placement
from domeplayer.playback.queue.segment import Segment
from domeplayer.render.renderer import Renderer
from domeplayer.render.scene import Layer, Scene

FADE_S = 0.4

_LEAD_S = 0.25  # For a film's first frame and sound to be ready.
_POINTER_S = 10.0  # Then it goes, in case the phone that held it has.


class Pointer(NamedTuple):
    azimuth: float
    altitude: float
    since_s: float  # On the clock of the presenter's layers.


class Presenter(Extension):
    def __init__(self, player: Player) -> None:
        self._player, self._aside = player, player.transport.sound.aside
        self._playlist = player.transport.playlist
        self._ending: list[Segment] = []  # Closed, with a decoder that has yet to notice.
        self._warmed: object = None
        self._has_warmed_item = False
        self._pointer: Pointer | None = None
        # Computers that play in step set these two.
        self.delay_s = 0.0
        self.pointer_to_draw = self.pointed_at
        self.expects_layers = False  # Set it, and their shaders are made before they are wanted.

    @property
    def is_moving(self) -> bool:
        now_s = self._aside.now_s
        return any(
            not layer.frames.exhausted or now_s < layer.arrival.end_s or layer.departure is not NEVER
            for layer in self._aside.segments
        )

    @property
    def item(self) -> Segment | None:
        transport = self._player.transport
        return transport.current.segment if transport.current and not transport.ended else None

    @property
    def layers(self) -> list[Placement]:
        """Those that are up, from the lowest: the item's own, then the presenter's."""
        item, show_s = self.item, self._player.transport.show_s
        own = (
            [each for each in item.layers if each.start_s <= show_s and not is_over(each, item, show_s)]
            if item
            else []
        )
        return [layer for layer in (*own, *self._aside.segments) if layer.departure is NEVER]

    def bring_up(self, entry: PlaylistEntry, source: Projection, start_s: float | None = None) -> Segment:
        """With a `start_s` that is past, it joins in where it would now be."""
        soonest_s = self._aside.now_s + _LEAD_S + self.delay_s
        start_s = soonest_s if start_s is None else start_s
        missed_s = max(0.0, self._aside.now_s - start_s)
        layer = Segment(entry, entry.item.in_s + missed_s, start_s + missed_s, self._aside.clock)
        layer.look = layer.look._replace(source=source)
        layer.arrival = NEVER  # Until it is on the GPU.
        self._aside.segments += (layer,)
        self._player.transport.sound.wake()
        return layer

    def dismiss(self, layer: Placement) -> None:
        transport = self._player.transport
        if layer in self._aside.segments:
            layer.departure = Fade(self._aside.now_s + self.delay_s, FADE_S)
        else:
            show_s = transport.clock.at(time.perf_counter() + self.delay_s)
            layer.departure = Fade(show_s, FADE_S * transport.clock.running)

    def point(self, at: tuple[float, float] | None) -> None:
        self._pointer = at and Pointer(*at, self._aside.now_s)

    def pointed_at(self) -> tuple[float, float] | None:
        return self._pointer and self._pointer[:2]

    def adjust(self, scene: Scene, wall_s: float) -> Scene:
        player, now_s = self._player, self._aside.now_s
        if self._playlist is not player.transport.playlist:
            self._playlist, self._pointer = player.transport.playlist, None
            self._drop(self._aside.segments)
        if self._pointer and now_s > self._pointer.since_s + _POINTER_S:
            self._pointer = None
        self._drop(
            tuple(each for each in self._aside.segments if now_s >= min(each.end_s, each.departure.end_s))
        )
        light = player.picture_to_draw().light.at(wall_s)
        layers = [
            *scene.layers,
            *filter(None, (self._layer(each, now_s, light) for each in self._aside.segments)),
        ]
        if pointed_at := self.pointer_to_draw():
            layers.append(pointer_layer(*pointed_at, scene.dome))
        layers = self._prepared(scene, layers, now_s)
        return dataclasses.replace(scene, layers=tuple(layers)) if layers or scene.layers else scene

    def _layer(self, layer: Segment, now_s: float, light: float) -> Layer | None:
        if picture := layer.picture_at(now_s):
            return as_layer(layer, now_s, picture, light, layer.presence(now_s))
        if layer.frames.exhausted:  # It has said why.
            self._drop((layer,))
        return None

    def _prepared(self, scene: Scene, layers: list[Layer], now_s: float) -> list[Layer]:
        """Without any that the GPU refuses."""
        player = self._player
        if not (renderer := player.renderer):
            return layers
        with player.window.drawing():
            self._warm_up(renderer, scene)
            unready, refused = renderer.layers.prepare(layers)
        for layer in (*self._aside.segments, *(self.item.layers if self.item else ())):
            if layer.serial in refused:
                player.complain(
                    f"{layer.entry.item.title}: {refused[layer.serial]} The show goes on without it."
                )
                layer.departure = Fade(layer.start_s)
            elif (
                layer.arrival is NEVER
                and layer.serial not in unready
                and any(each.key == layer.serial for each in layers)
            ):
                layer.arrival = Fade(max(now_s + self.delay_s, layer.start_s), FADE_S)
        return [layer for layer in layers if layer.key not in refused]

    def _warm_up(self, renderer: Renderer, scene: Scene) -> None:
        """While nothing moves, since a shader takes many refreshes to make."""
        player, item = self._player, self.item
        is_still = not player.transport.clock.running
        wanted = (self._playlist, scene.output, scene.projectors, scene.quality)
        layers: list[Layer] = []
        if is_still and wanted != self._warmed:
            self._warmed, self._has_warmed_item = wanted, False
            layers += stand_ins(self._playlist, self.expects_layers)
        if item and not self._has_warmed_item:
            self._has_warmed_item = True
            layers += own_crossfade(self._playlist, item)
        if layers:
            renderer.layers.warm_up(scene, layers, player.window.target(None))

    def _drop(self, layers: tuple[Segment, ...]) -> None:
        """Without waiting for their decoders."""
        for layer in layers:
            self._aside.segments = tuple(each for each in self._aside.segments if each is not layer)
            layer.frames.close(0.0)
            layer.entry.close(0.0)
            layer.shown = None
        self._ending = [layer for layer in (*self._ending, *layers) if layer.frames.is_running]

    def state(self) -> dict[str, object]:
        picture, pointer = self._player.picture, self._pointer
        items = self._playlist.items
        return {
            "layers": [self._describe(layer) for layer in self.layers],
            "layer_titles": list(dict.fromkeys(layer.title for item in items for layer in item.layers)),
            "zoom": round(picture.zoom.at(time.perf_counter()), 4),
            "pointer": pointer and {"azimuth": pointer.azimuth, "altitude": pointer.altitude},
        }

    def _describe(self, layer: Placement) -> dict[str, object]:
        stance, (width, height) = stance_of(layer, self._player.picture.scene.dome), layer.entry.clip.size
        return {
            "title": layer.entry.item.title,
            "projection": layer.look.source.spec,
            "opacity": layer.look.opacity,
            "repeat": layer.look.repeat,
            "aspect": round(width / height, 4),
            "place": stance and {key: round(value, 2) for key, value in stance._asdict().items()},
        }

    def close(self) -> None:
        self._drop(self._aside.segments)
        for layer in self._ending:
            layer.frames.close()
