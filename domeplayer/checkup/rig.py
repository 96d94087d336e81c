"""Does the rig make sense, and are its display and its sound device here?"""

import math
from collections.abc import Iterator

from domeplayer.checkup.diagnostic import Caution, Diagnostic, Problem
from domeplayer.errors import DomeplayerError
from domeplayer.media.sound.routing import check_route
from domeplayer.playback.speakers.device import find_device
from domeplayer.render.scene import Scene
from domeplayer.rig.rig import Projector, Rig, RigSound
from domeplayer.rig.trace import frame_share_on_dome

_LEAST_LIKELY_SHARE = 0.02


def rig_diagnostics(rig: Rig) -> Iterator[Diagnostic]:
    """Main thread only, since it asks for the displays."""
    for projector in rig.projectors:
        width, height = projector.resolution
        way = "a mesh" if projector.mesh else "a mirror" if projector.mirror else "a lens"
        yield Diagnostic(f"{width}x{height} by way of {way}, in a dome of radius {rig.dome.radius:g} m.")
        if projector.lens and frame_share_on_dome(projector, rig.dome) < _LEAST_LIKELY_SHARE:
            yield Problem("Almost no light lands on the dome. Check the aim, and that lengths are in metres.")
        try:
            yield from _display_diagnostics(projector)
        except DomeplayerError as error:
            yield Problem(str(error))
    yield from _device_diagnostics(rig.audio)


def _display_diagnostics(projector: Projector) -> Iterator[Diagnostic]:
    if projector.display is None:
        yield Caution("It names no display, so none is checked. Play it once with --display.")
        return
    from domeplayer.display import monitors  # Only now is a desktop needed.
    from domeplayer.display.desktop import Desktop

    with Desktop():
        present = list(monitors.connected())
    if (monitor := monitors.find(projector.display, present)) is None:
        others = "; ".join(monitors.describe(present)) or "none"
        yield Problem(f"Display {projector.display} is not here. Connect it, or choose from: {others}.")
        return
    facts = f"Display {monitor.name} is {monitor.size[0]}x{monitor.size[1]}"
    aspect = Scene(output=projector).fixed_aspect
    if aspect and not math.isclose(aspect, monitor.size[0] / monitor.size[1], rel_tol=0.01):
        yield Problem(
            f"{facts}, and the warp was made for an aspect of {aspect:.2f}, so it is stretched. "
            "Change the display's resolution, or the rig's."
        )
    elif projector.lens and monitor.size != projector.resolution:  # A Retina display counts in larger units.
        yield Caution(f"{facts}. Unless the desktop is scaled, set it to the projector's own resolution.")
    else:
        yield Diagnostic(f"{facts}.")


def _device_diagnostics(audio: RigSound) -> Iterator[Diagnostic]:
    if audio.device is None and audio.route is None:
        return
    try:
        device = find_device(audio.device)
        check_route(audio.route, device.channels)
    except DomeplayerError as error:
        yield Problem(str(error))
    else:
        yield Diagnostic(f"Sound device: {device.name}, up to {device.channels} channels.")
