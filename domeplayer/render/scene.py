"""Everything that decides a picture, apart from the item's pixels. Values only: no GL here."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from domeplayer.geometry.aim import Aim, Array, Vector
from domeplayer.geometry.dome import Dome
from domeplayer.geometry.projections.base import Projection
from domeplayer.geometry.projections.fisheye import DomeMaster
from domeplayer.geometry.projections.perspective import Perspective
from domeplayer.media.picture import Picture
from domeplayer.rig.light.blend import with_shares
from domeplayer.rig.rig import Projector, Rig

Quality = Literal["fast", "good", "best"]
Output = Projection | Projector
BLACK = (0.0, 0.0, 0.0, 1.0)
TRANSPARENT = (0.0, 0.0, 0.0, 0.0)


class Box(NamedTuple):
    """A part of the frame, in fractions of it from the top-left corner."""

    left: float
    top: float
    right: float
    bottom: float


WHOLE_FRAME = Box(0, 0, 1, 1)


@dataclass(frozen=True, eq=False)
class Panel:
    """A small picture over the show. Keep using the same object: its texture is cached by identity."""

    image: NDArray[np.uint8]  # (rows, columns, 4), with alpha multiplied in.
    place: Perspective | Box  # Standing in the dome, or flat in the frame.
    projector: str | None = None  # The name of the only one that shows it.


@dataclass(frozen=True)
class Layer:
    """A further source over the item. Unlike a panel, it is content: it follows the eye."""

    key: int  # The same from frame to frame, so that it keeps its textures.
    picture: Picture
    source: Projection
    turn: Aim = Aim()
    opacity: float = 1.0
    fade: float = 1.0  # Towards black.
    zoom: float = 1.0
    repeat: int = 1
    is_opaque: bool = False  # It brings the background with it, as an item in a crossfade does.


@dataclass(frozen=True)
class Seat:
    """Shows the output thrown back onto the dome, as the eye would see it."""

    look: Aim = Aim(tilt=30)
    fov: float = 100.0
    truth: Rig | None = None  # The rig as it really stands, where that is not what the warp assumes.
    position: Vector | None = None  # Where to watch from, if not from the eye.


@dataclass(frozen=True)
class Scene:
    source: Projection = DomeMaster()
    output: Output = DomeMaster()
    dome: Dome = Dome()
    turn: Aim = Aim()
    eye: Vector = (0.0, 0.0, 0.0)  # In metres.
    distance: float = math.inf  # Of the content from the dome's centre, in metres.
    quality: Quality = "fast"
    antialias: int = 1
    background: tuple[float, float, float, float] = BLACK
    gamma: float = 1.0
    gain: Vector = (1.0, 1.0, 1.0)
    fade: float = 1.0  # Dims the content, but not what lies over it.
    grid: bool = False
    overlays: tuple[Panel, ...] = ()  # Part of the projected frame.
    seat: Seat | None = None
    captions: tuple[Panel, ...] = ()  # Flat, over whatever is finally shown, the seat view included.
    is_moving: bool = False  # Its geometry changes from frame to frame, so a map of it would be wasted.
    lift_black: bool = True  # Where the rig can. It is turned off for a star field.
    zoom: float = 1.0  # Divides the content's angles from the dome's pole.
    layers: tuple[Layer, ...] = ()
    # Where several are at work, `output` is only the first: draw each one's `for_projector`.
    projectors: tuple[Projector, ...] = ()
    whole_rig: tuple[Projector, ...] = field(default=(), compare=False)  # Also those that are not at work.

    def through(self, rig: Rig) -> "Scene":
        rig = with_shares(rig)
        plain = dataclasses.replace(self, dome=rig.dome, gamma=1.0, gain=(1, 1, 1), whole_rig=rig.projectors)
        if len(rig.chosen) == 1:
            return plain.for_projector(rig.projector)
        return dataclasses.replace(plain, output=rig.chosen[0], projectors=rig.chosen)

    def for_projector(self, projector: Projector) -> "Scene":
        """Of a scene of several, whose own gamma and gain trim them all."""
        red, green, blue = (both * own for both, own in zip(self.gain, projector.gain, strict=True))
        return dataclasses.replace(
            self, output=projector, gamma=self.gamma * projector.gamma, gain=(red, green, blue), projectors=()
        )

    def split(self) -> tuple["Scene", ...]:
        """A scene for each projector, or else itself."""
        return tuple(map(self.for_projector, self.projectors)) or (self,)

    @property
    def is_filtered(self) -> bool:
        return self.quality != "fast" or self.antialias > 1

    @property
    def is_lifted(self) -> bool:
        return self.lift_black and isinstance(self.output, Projector) and self.output.lifts_black

    def as_dome_master(self) -> "Scene":
        """The same sky, without the projector's warp and colour, or what is fixed to its frame."""
        on_dome = tuple(panel for panel in self.overlays if not isinstance(panel.place, Box))
        return dataclasses.replace(
            self,
            output=DomeMaster(),
            gamma=1.0,
            gain=(1.0, 1.0, 1.0),
            seat=None,
            overlays=on_dome,
            projectors=(),
        )

    @property
    def fixed_aspect(self) -> float | None:
        """Width over height of the only frame that does not stretch the picture, if there is one."""
        if self.seat or self.projectors:
            return None
        if isinstance(self.output, Projection):
            return None if self.output.fits_any_frame else self.output.aspect
        return (
            self.output.mesh.aspect
            if self.output.mesh
            else self.output.resolution[0] / self.output.resolution[1]
        )


def room_from_source(source: Projection, dome: Dome, turn: Aim) -> Array:
    """A dome master turns about the dome's own axes, so that a spin keeps it on a tilted dome."""
    axes = dome.room_from_dome if isinstance(source, DomeMaster) else np.eye(3)
    return np.asarray(axes @ turn.matrix @ axes.T @ source.room_from_picture(dome))
