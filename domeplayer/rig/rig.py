"""A dome and the projectors that light it. Fields are the keys of a rig file, in metres and degrees."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from domeplayer.fields import Between
from domeplayer.geometry.aim import Aim
from domeplayer.geometry.dome import Dome
from domeplayer.geometry.projections.base import Projection
from domeplayer.rig.mesh import WarpMesh

_Side = Annotated[int, Between(16, 16384)]
_Gain = Annotated[float, Between(0, 4)]
_Metres = Annotated[float, Between(-10_000, 10_000)]
_Position = tuple[_Metres, _Metres, _Metres]


@dataclass(frozen=True)
class Mirror:
    position: _Position  # Of the sphere's centre, which may lie outside the dome.
    radius: Annotated[float, Between(0.001, 100)]


@dataclass(frozen=True, eq=False, kw_only=True)
class Projector:
    resolution: tuple[_Side, _Side] = (1920, 1080)
    position: _Position = (0.0, 0.0, 0.0)
    pan: float = 0.0
    tilt: float = 0.0
    roll: float = 0.0
    flip: bool = False  # Mirrors the frame left to right, before the lens.
    lens: Projection | None = None  # There is a lens or a mesh, never both.
    mirror: Mirror | None = None
    mesh: WarpMesh | None = None
    display: str | None = None
    equalize: bool = True
    equalize_strength: Annotated[float, Between(0, 1)] = 1.0
    edge_softness: Annotated[float, Between(0, 45)] = 0.0  # Degrees over which light fades at the rim.
    gamma: Annotated[float, Between(0.2, 5)] = 1.0  # Signal is raised to 1/gamma, so more is brighter.
    gain: tuple[_Gain, _Gain, _Gain] = (1.0, 1.0, 1.0)  # Multiplies the red, green and blue signal.
    mask: NDArray[np.uint8] | None = None  # (height, width) over the frame; multiplies the signal.

    @property
    def aim(self) -> Aim:
        return Aim(self.pan, self.tilt, self.roll)


@dataclass(frozen=True)
class RigSound:
    volume: Annotated[float, Between(0, 100)] = 100.0
    offset: Annotated[float, Between(-600, 600)] = 0.0  # Seconds by which sound is delayed.
    device: str | None = None
    route: str | None = None


@dataclass(frozen=True, eq=False)
class Rig:
    dome: Dome
    projectors: tuple[Projector, ...]
    audio: RigSound = RigSound()
    tracker: dict[str, object] = field(default_factory=dict)  # The keys of a --track SPEC.
    files: tuple[Path, ...] = ()  # The mesh and mask that it names, which no output may replace.

    @property
    def projector(self) -> Projector:
        """The only one."""
        (only,) = self.projectors
        return only

    def with_projector(self, projector: Projector) -> "Rig":
        return replace(self, projectors=(projector,))
