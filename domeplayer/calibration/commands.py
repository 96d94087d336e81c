"""Calibration as an extension of the player: its commands, and what it adds to the picture."""

import dataclasses
import logging
import math
import time
from concurrent.futures import Future
from typing import Annotated, Any, Literal

import numpy as np

from domeplayer.calibration.editor import RigEditor, Work
from domeplayer.calibration.overlay import adjusting_page, cursor_panel, marking_page, point_panels
from domeplayer.calibration.parameters import parameters_of, value_of, with_values
from domeplayer.calibration.points import MOST_POINTS, Point, suggested_spots
from domeplayer.errors import DomeplayerError, suggest
from domeplayer.fields import Between
from domeplayer.playback.commands.table import CommandError, command
from domeplayer.playback.commands.values import adjusted, switched
from domeplayer.playback.extension import Extension
from domeplayer.playback.player import Player
from domeplayer.render.scene import Scene
from domeplayer.rig import trace
from domeplayer.rig.rig import Rig

log = logging.getLogger(__name__)

Mode = Literal["adjust", "mark"]
_Steps = Annotated[float, Between(-1000, 1000)]
_Degrees = Annotated[float, Between(-360, 360)]
_FINE = 0.1
_CURSOR_STEP_PX = 10
_DRAFT_AFTER_S = 2.0  # Of rest, so that writing does not hold up a run of nudges.


class Calibration(Extension):
    def __init__(self, player: Player, editor: RigEditor, fixed: tuple[str, ...] = ()) -> None:
        self._picture, self._osd, self._background = player.picture, player.osd, player.background
        self._editor, self._fixed = editor, fixed
        self.mode: Mode = "adjust"
        self._parameters = parameters_of(self.rig)
        self._chosen = 0
        self._spots = suggested_spots(self.rig) if self.rig.projector.lens else [(0.0, 0.0)]
        self._spot = 0
        self._target = self._spots[0]
        self._cursor = (self.rig.projector.resolution[0] / 2, self.rig.projector.resolution[1] / 2)
        self._shows_room = False
        self._report: dict[str, Any] | None = None  # Of the last solution, until something changes.
        self._draft_at_s = math.inf
        self._picture.scene = dataclasses.replace(self._picture.scene, grid=True).through(self.rig)

    @property
    def rig(self) -> Rig:
        return self._editor.work.rig

    @command
    def calibrate_mode(self, mode: Mode | None = None) -> None:
        """`adjust` parameters by eye, or `mark` known spots for the solver; by default the other."""
        mode = mode or ("mark" if self.mode == "adjust" else "adjust")
        if mode == "mark" and self.mode != "mark":
            self.calibrate_target()
        self.mode = mode

    @command
    def calibrate_steer(self, right: _Steps = 0.0, down: _Steps = 0.0, fine: bool = False) -> None:
        """The arrow keys: move the cursor, or else choose and nudge a parameter."""
        if self.mode == "mark":
            step = _CURSOR_STEP_PX * (_FINE if fine else 1)
            self.calibrate_cursor(dx=right * step, dy=down * step)
        elif down:
            self.calibrate_choose(by=round(down))
        else:
            self.calibrate_nudge(right, fine)

    @command
    def calibrate_choose(self, parameter: str | None = None, by: int = 0) -> None:
        """Choose a parameter by its key, or go `by` so many down the list."""
        keys = [each.key for each in self._parameters]
        if parameter is not None and parameter not in keys:
            raise CommandError(
                f"This rig has no parameter {parameter[:60]!r}. {suggest(parameter[:60], keys)}"
            )
        self._chosen = ((self._chosen if parameter is None else keys.index(parameter)) + by) % len(keys)
        self.mode = "adjust"

    @command
    def calibrate_nudge(self, steps: _Steps = 1.0, fine: bool = False) -> None:
        """Change the chosen parameter by so many steps. A fine step is a tenth."""
        chosen = self._parameters[self._chosen]
        self.calibrate_set(value_of(self.rig, chosen.key) + steps * chosen.step * (_FINE if fine else 1))

    @command
    def calibrate_set(self, value: float, parameter: str | None = None) -> None:
        """Set a parameter, by default the chosen one."""
        self.calibrate_choose(parameter)
        self._change(rig=with_values(self.rig, {self._parameters[self._chosen].key: round(value, 6)}))

    @command
    def calibrate_flip(self, on: bool | None = None) -> None:
        """Mirror the frame left to right, if text reads backwards."""
        self._change(rig=with_values(self.rig, {"projector.flip": switched(self.rig.projector.flip, on)}))

    @command
    def calibrate_room(self, on: bool | None = None) -> None:
        """Show a room behind the grid, to judge brightness and straight lines."""
        self._shows_room = switched(self._shows_room, on)

    @command
    def calibrate_undo(self) -> None:
        """Take back the last change, mark or solution."""
        self._editor.undo()
        self._changed()

    @command
    def calibrate_redo(self) -> None:
        """Bring back what was undone."""
        self._editor.redo()
        self._changed()

    @command
    def calibrate_cursor(
        self, x: float | None = None, y: float | None = None, dx: float = 0.0, dy: float = 0.0
    ) -> None:
        """Put the cursor at a position in the projector's pixels, or move it."""
        (width, height), (now_x, now_y) = self.rig.projector.resolution, self._cursor
        self._cursor = adjusted(now_x, x, dx, 0, width), adjusted(now_y, y, dy, 0, height)

    @command
    def calibrate_target(
        self, azimuth: _Degrees | None = None, altitude: _Degrees | None = None, by: int = 0
    ) -> None:
        """Name the spot to mark, or go `by` so many suggested ones. The cursor goes to where it should be."""
        if self.rig.projector.lens is None:
            raise CommandError("A mesh has no geometry to find. Start a rig with `domeplayer rig`.")
        self._spot = (self._spot + by) % len(self._spots)
        now = self._spots[self._spot] if by else self._target
        around = 180 - (180 - adjusted(now[0], azimuth, 0, -360, 360)) % 360
        self._target = round(around, 6), adjusted(now[1], altitude, 0, 0, self.rig.dome.aperture / 2)
        self.mode = "mark"
        expected = trace.pixels_towards(self.rig.projector, trace.dome_points(self.rig.dome, *self._target))
        marked = [point[:2] for point in self._editor.work.points if point[2:] == self._target]
        if marked or np.isfinite(expected).all():
            self.calibrate_cursor(*(marked[0] if marked else expected.round(1).tolist()))

    @command
    def calibrate_move_target(self, azimuth: _Steps = 0.0, altitude: _Steps = 0.0) -> None:
        """Move the spot to mark, in degrees, to where the dome has a seam or a mark."""
        self.calibrate_target(math.remainder(self._target[0] + azimuth, 360), self._target[1] + altitude)

    @command
    def calibrate_mark(self) -> None:
        """Record that the cursor is on the target, and go to the next one."""
        if self.mode != "mark":
            self.calibrate_mode("mark")
            return
        if len(others := self._other_points()) >= MOST_POINTS:
            raise CommandError(f"There are {MOST_POINTS} points already. Solve, or remove some.")
        self._change(points=(*others, Point(*self._cursor, *self._target)))
        self.calibrate_target(by=1)

    @command
    def calibrate_unmark(self) -> None:
        """Forget the target's point."""
        if self._other_points() == self._editor.work.points:
            raise CommandError("This target is not marked. Choose one that is.")
        self._change(points=self._other_points())

    @command
    def calibrate_solve(self) -> None:
        """Find the rig from the marked points."""
        from domeplayer.calibration.solver import solve  # scipy is slow to import.

        solution = solve(self.rig, self._editor.work.points, self._fixed)
        self._change(rig=solution.rig)
        log.info("%s", solution)
        for warning in solution.warnings:
            log.warning("%s", warning)
        self._report = {
            "rms_deg": solution.rms_deg,
            "errors_px": np.nan_to_num(solution.errors_px, nan=-1).round(2).tolist(),
            "outliers": [index + 1 for index in solution.outliers],
            "warnings": solution.warnings,
        }
        if solution.outliers:  # Ready to be measured again.
            self.calibrate_target(*solution.points[solution.outliers[0]][2:])

    @command
    def save(self) -> Future[None]:
        """Save the rig and its points."""
        editor, work = self._editor, self._editor.work

        def write() -> None:
            editor.save(work)
            log.info("Saved %s.", editor.out)
            self._osd.say(f"Saved {editor.out.name}")

        return self._background.write(write)

    def _other_points(self) -> tuple[Point, ...]:
        return tuple(point for point in self._editor.work.points if point[2:] != self._target)

    def _change(self, rig: Rig | None = None, points: tuple[Point, ...] | None = None) -> None:
        self._editor.change(Work(rig or self.rig, self._editor.work.points if points is None else points))
        self._changed()

    def _changed(self) -> None:
        self._picture.scene = self._picture.scene.through(self.rig)
        self._report, self._draft_at_s = None, time.perf_counter() + _DRAFT_AFTER_S

    def adjust(self, scene: Scene, wall_s: float) -> Scene:
        projector, points = self.rig.projector, self._editor.work.points
        if (scene.gamma, scene.gain) != (projector.gamma, projector.gain):  # By the player's own commands.
            self._change(
                with_values(self.rig, {"projector.gamma": scene.gamma, "projector.gain": scene.gain})
            )
        if wall_s >= self._draft_at_s:
            self._draft_at_s = math.inf
            self._background.write(self._keep_draft)
        scene = dataclasses.replace(scene, fade=scene.fade * self._shows_room)
        if self.mode == "adjust":
            self._osd.page = adjusting_page(self.rig, self._parameters, self._chosen, self._editor.is_unsaved)
            return scene
        self._osd.page = marking_page(self.rig, self._target, points, self._report, self._editor.is_unsaved)
        panels = (
            *point_panels(points, projector.resolution),
            cursor_panel(self._cursor, projector.resolution),
        )
        if self._picture.view == "frame":  # Over the text, which must not hide the cursor.
            return dataclasses.replace(scene, captions=(*scene.captions, *panels))
        return (
            dataclasses.replace(scene, overlays=(*scene.overlays, *panels))
            if self._picture.view == "seat"
            else scene
        )

    def _keep_draft(self) -> None:
        try:
            self._editor.keep_draft()
        except DomeplayerError as error:
            log.warning("%s", error)

    def state(self) -> dict[str, object]:
        rig, points = self._editor.work
        parameters = [
            {"key": key, "label": label, "unit": unit, "step": step, "value": value_of(rig, key)}
            for key, label, unit, step, _ in self._parameters
        ]
        return {
            "calibration": {
                "mode": self.mode,
                "parameters": parameters,
                "parameter": self._parameters[self._chosen].key,
                "flip": rig.projector.flip,
                "resolution": list(rig.projector.resolution),
                "cursor": list(self._cursor),
                "target": dict(zip(("azimuth", "altitude"), self._target, strict=True)),
                "points": [point._asdict() for point in points],
                "solution": self._report,
                "unsaved": self._editor.is_unsaved,
            }
        }

    def close(self) -> None:
        self._editor.close()
