"""`domeplayer calibrate` in a window: its keys, its mouse and its session."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from domeplayer.app.remotes import attach_remotes
from domeplayer.app.session import SessionOptions, open_session
from domeplayer.calibration.commands import Calibration
from domeplayer.calibration.editor import RigEditor
from domeplayer.calibration.parameters import free_parameters
from domeplayer.control.keys import Action, Binding, key, pair
from domeplayer.display.events import Pointer
from domeplayer.geometry.projections.cubemap import Cubemap
from domeplayer.options import make_setup
from domeplayer.playback.player import Player
from domeplayer.render.gl.target import letterbox
from domeplayer.rig.rigfile import is_preset
from domeplayer.show.item import Item

_ROOM = Item("pattern:room", "calibration", source=Cubemap())
_ARROWS = {"left": (-1, 0), "right": (1, 0), "up": (0, -1), "down": (0, 1)}


def _arrows(prefix: str, fine: bool) -> dict[str, Action]:
    return {
        prefix + name: ("calibrate_steer", {"right": right, "down": down, "fine": fine})
        for name, (right, down) in _ARROWS.items()
    }


_move_target = functools.partial(pair, name="calibrate_move_target")
KEYS = (
    key("Tab", "adjust, or mark spots", "calibrate_mode"),
    Binding("Arrows", "choose, nudge, move", _arrows("", fine=False), repeats=True),
    Binding("Shift+Arrows", "the same, finely", _arrows("shift+", fine=True), repeats=True),
    key("Enter", "mark the spot", "calibrate_mark"),
    Binding(
        "N Shift+N",
        "next, previous spot",
        pair("shift+n n", "calibrate_target", "by", 1) | pair("pageup pagedown", "calibrate_target", "by", 1),
    ),
    Binding(
        "J L  K I",
        "spot's azimuth, altitude",
        _move_target("j l", argument="azimuth", step=5)
        | _move_target("k i", argument="altitude", step=5)
        | _move_target("shift+j shift+l", argument="azimuth", step=0.5)
        | _move_target("shift+k shift+i", argument="altitude", step=0.5),
        repeats=True,
    ),
    Binding("Delete", "forget the spot", dict.fromkeys(("delete", "backspace"), ("calibrate_unmark", {}))),
    key("S", "solve", "calibrate_solve"),
    Binding(
        "Ctrl+Z Ctrl+Y",
        "undo, redo",
        {"ctrl+z": ("calibrate_undo", {})}
        | dict.fromkeys(("ctrl+y", "ctrl+shift+z"), ("calibrate_redo", {})),
        repeats=True,
    ),
    key("Ctrl+S", "save", "save"),
    key("X", "mirror left to right", "calibrate_flip"),
    key("G", "grid", "grid"),
    key("R", "room behind the grid", "calibrate_room"),
)


def calibrate_in_window(
    name_or_path: str,
    out: Path | None,
    fixed: tuple[str, ...],
    overwrite: bool,
    *,
    size: str | None,
    truth: str | None,
    remotes: Mapping[str, Any],
    **options: Any,
) -> None:
    """`options` are fields of SessionOptions."""
    editor = RigEditor(name_or_path, out, overwrite)
    free_parameters(editor.work.rig, fixed)  # A wrong name is reported now, not after the marking.
    setup = make_setup(
        rig=editor.source.stem if is_preset(editor.source) else editor.source, size=size, truth=truth
    )
    with open_session([_ROOM], setup, SessionOptions(**options), KEYS) as session:
        calibration = Calibration(session.player.picture, editor, fixed)
        session.player.extend(calibration)
        session.controls.pointer_handlers.append(functools.partial(_point, session.player, calibration))
        attach_remotes(session, **remotes)
        session.run()


def _point(player: Player, calibration: Calibration, pointer: Pointer) -> bool:
    """The cursor follows the mouse, and a click marks. The seat view keeps the mouse for looking about."""
    if player.picture.view == "seat":
        return False
    if calibration.mode == "mark" and player.picture.view == "frame":
        if pointer.action == "drag":  # A shaky click must not pull the cursor off the next spot.
            return True
        if pointer.action == "press":
            player.commands.submit("calibrate_mark")
            return True
        window, (columns, rows) = player.window, calibration.rig.projector.resolution
        left, top, width, height = letterbox(window.size, None if window.is_fullscreen else columns / rows)
        x, y = (pointer.x * window.size[0] - left) / width, (pointer.y * window.size[1] - top) / height
        player.commands.submit("calibrate_cursor", {"x": x * columns, "y": y * rows})
    return True
