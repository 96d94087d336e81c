"""The scene that the picture options ask for, once the source is known."""

import dataclasses
from contextlib import closing

from domeplayer.errors import DomeplayerError, UsageError
from domeplayer.geometry.guess import choose_source
from domeplayer.geometry.projections.base import Projection
from domeplayer.geometry.projections.fisheye import Fisheye
from domeplayer.media.clip import Clip
from domeplayer.options import Setup, in_view
from domeplayer.render.circle import with_found_circle
from domeplayer.render.renderer import Renderer
from domeplayer.render.scene import Scene


def scene_of(setup: Setup, source: Projection) -> Scene:
    """Nothing waits for an offline picture, so the quality defaults to the best."""
    scene = dataclasses.replace(setup.scene, source=source, quality=setup.quality or "best")
    return in_view(scene, setup.view, setup.seat)


def scene_for(renderer: Renderer, setup: Setup, clip: Clip, find_circle: bool, at_s: float = 0.0) -> Scene:
    if not find_circle:
        return scene_of(setup, setup.source_for(clip.title, clip.size, clip.projection))
    if setup.source and not isinstance(setup.source, Fisheye):
        raise UsageError(f"--find-circle needs a fisheye, not {setup.source.name}. Use --from fisheye.")
    source, _ = choose_source(setup.source, clip.projection, clip.size, setup.scene.dome)
    with closing(clip.frames(at_s)) as frames:
        for frame in frames:
            return scene_of(setup, with_found_circle(renderer, frame.picture, source))
    raise DomeplayerError(f"{clip.title}: no picture could be read. Copy or export it again.")
