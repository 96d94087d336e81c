"""Ambisonic sound turns with its picture."""

import numpy as np

from domeplayer.geometry.aim import Aim, Array
from domeplayer.geometry.dome import Dome
from domeplayer.geometry.projections.base import Projection
from domeplayer.geometry.projections.fisheye import DomeMaster
from domeplayer.render.scene import room_from_source


def room_from_sound(picture: Projection, dome: Dome, turn: Aim) -> Array:
    """The sound's front is the middle of its picture, or the front of the horizon in a dome master."""
    sound_from_picture = Aim(tilt=90 if isinstance(picture, DomeMaster) else 0).matrix
    return np.asarray(room_from_source(picture, dome, turn) @ sound_from_picture.T)
