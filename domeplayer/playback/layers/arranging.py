"""Where a flat layer stands, in the dome's own azimuth and altitude, as the live picture shows them."""

import dataclasses
from typing import NamedTuple

from domeplayer.geometry.aim import Aim
from domeplayer.geometry.dome import Dome
from domeplayer.geometry.projections.perspective import Perspective
from domeplayer.playback.queue.placement import Placement


class Stance(NamedTuple):
    azimuth: float
    altitude: float
    roll: float
    size: float  # Its width, in degrees.


def stance_of(layer: Placement, dome: Dome) -> Stance | None:
    """None for one that is not a flat picture."""
    source = layer.look.source
    if not isinstance(source, Perspective):
        return None
    in_room = layer.entry.item.aim.matrix @ Aim(source.pan, source.tilt, source.roll).matrix
    return Stance(*Aim.from_matrix(dome.room_from_dome.T @ in_room), source.width_deg)


def standing(source: Perspective, stance: Stance, dome: Dome, turn: Aim = Aim()) -> Perspective:
    """`turn` is what its show file adds."""
    aim = Aim.from_matrix(turn.matrix.T @ dome.room_from_dome @ Aim(*stance[:3]).matrix)
    pan, tilt, roll = (round(angle, 3) + 0.0 for angle in aim)
    return dataclasses.replace(source, pan=pan, tilt=tilt, roll=roll, fov=round(stance.size, 3), throw=None)
