"""Commands that replace a part of a running session: its show, its rig or its display.

They read files of the sender's choosing, so no remote may issue them. The window stays as it is throughout.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from domeplayer.app.options import CalibrateOptions
from domeplayer.app.screens import plan_displays
from domeplayer.control.keys import Controls
from domeplayer.convert.scenes import scene_for
from domeplayer.geometry.projections.base import Projection
from domeplayer.media.clip import Clip
from domeplayer.media.options import OpenOptions, is_address
from domeplayer.options import Setup
from domeplayer.playback.commands.table import CommandError, local_command
from domeplayer.playback.player import Player
from domeplayer.playback.queue.play_queue import Cue
from domeplayer.playback.queue.playlist import Playlist
from domeplayer.playback.resume import Place, saved_place
from domeplayer.render.headless import headless_renderer
from domeplayer.show.item import Item
from domeplayer.show.playlist import load_playlist

if TYPE_CHECKING:
    from domeplayer.app.calibration import CalibrationMode


def choose_projection(setup: Setup, find_circle: bool, clip: Clip) -> Projection:
    """Finding a circle makes a GL context of its own, so this is not for a thread that draws."""
    if not find_circle:
        return setup.source_for(clip.title, clip.size, clip.projection)
    with headless_renderer() as renderer:
        return scene_for(renderer, setup, clip, find_circle=True).source


class _OpenShow(NamedTuple):
    playlist: Playlist
    first: Cue
    place: Place | None


class SessionCommands:
    def __init__(self, player: Player, controls: Controls, opening: OpenOptions, find_circle: bool) -> None:
        self._player, self._controls = player, controls
        self._opening, self._find_circle = opening, find_circle
        self._calibration: CalibrationMode | None = None

    @local_command
    def open(
        self,
        names: Sequence,  # type: ignore[type-arg]
        paused: bool = False,
        loop: bool | None = None,
        resume: bool = False,
    ) -> Future[None]:
        """Play these files instead of the show. With `paused` it waits, dark, on its first frame."""
        self._refuse_while_calibrating()

        def find() -> tuple[Sequence[Item], Place | None]:
            items = load_playlist([str(name) for name in names], self._opening)
            return items, saved_place(items, resume=True) if resume else None

        return self._open(find, self._player.transport.playlist.loop if loop is None else loop, paused)

    def reopen(self, names: Sequence[str], loop: bool, place: Place) -> Future[None]:
        """As another player had it when it died."""
        return self._open(lambda: (load_playlist(names, self._opening), place), loop, paused=False)

    @local_command
    def close_show(self) -> None:
        """Put the show away, and show black."""
        self._refuse_while_calibrating()
        self._unload()

    @local_command
    def load_rig(self, rig: str | None = None) -> Future[None]:
        """Warp for this rig file or preset, with its display and its sound. With none, show a dome master."""
        self._refuse_while_calibrating()
        setup = self._player.picture.setup
        return self._player.background.load("rig", lambda: setup.with_rig(rig), self._use_rig)

    @local_command
    def set_display(self, display: str | None = None) -> None:
        """Fill this display, by name or number. With none, become an ordinary window."""
        self._player.window.set_display(display)

    @local_command
    def start_calibration(
        self,
        rig: str | None = None,
        out: str | None = None,
        truth: str | None = None,
        projector: str | None = None,
    ) -> Future[None]:
        """Put the show aside and align `rig`, by default the one in use. With `truth`, it is practice."""
        self._refuse_while_calibrating()
        setup = self._player.picture.setup
        if not (name := rig or setup.rig_path):
            raise CommandError(
                "There is no rig file to calibrate. Name one, or make one with `domeplayer rig`."
            )
        options = CalibrateOptions(
            str(name), Path(out) if out else None, overwrite=True, truth=truth, projector=projector
        )

        written = self._player.background.write(lambda: None)  # The last calibration may still be saving.

        def read() -> "CalibrationMode":
            from domeplayer.app.calibration import CalibrationMode

            written.result()
            return CalibrationMode(options, setup.size)

        return self._player.background.load("rig", read, self.enter_calibration)

    def enter_calibration(self, mode: "CalibrationMode") -> None:
        self._player.background.forget("show")
        mode.enter(self._player, self._controls)
        self._calibration = mode

    @local_command
    def stop_calibration(self) -> Future[None]:
        """Go back to the show, dark and paused, with the rig as saved. Unsaved work is kept as a draft."""
        if not (mode := self._calibration):
            raise CommandError("Nothing is being calibrated.")
        self._calibration = None
        self._unload()
        read_saved_rig, before = mode.leave(self._player, self._controls), mode.before
        reopened = (
            self._open(lambda: (before.items, before.place), before.loop, True) if before.items else None
        )

        def use(setup: Setup) -> Future[None]:
            chosen = self._use(setup)
            return reopened or chosen

        return self._player.background.load("rig", read_saved_rig, use)

    def _unload(self) -> None:
        self._player.background.forget("show")
        self._player.load(Playlist([], self._player.transport.playlist.loop, self._source_for), Cue(0))

    def _open(
        self, find: Callable[[], tuple[Sequence[Item], Place | None]], loop: bool, paused: bool
    ) -> Future[None]:
        player, setup = self._player, self._player.picture.setup

        def read() -> _OpenShow:
            items, place = find()
            playlist, first = Playlist(items, loop, self._source_for), place.cue if place else Cue(0)
            playlist.open_first(first.index)
            return _OpenShow(playlist, first, place)

        def start(show: _OpenShow) -> Future[None] | None:
            player.load(show.playlist, show.first, standby=paused)
            if show.place and not paused:
                show.place.restore(player)
            if paused or show.place:
                player.background.run(lambda: self._survey(show.playlist))
            return None if player.picture.setup is setup else self._choose_sources_again()

        return player.background.load("show", read, start, lambda show: show.playlist.close(0.0))

    def _survey(self, playlist: Playlist) -> None:
        """So that the operator hears of every length and every broken item before the show reaches it."""
        for index, item in enumerate(playlist.items):
            is_wanted = playlist is self._player.transport.playlist and not self._player.stopping.is_set()
            if is_wanted and not (is_address(item.media) or item.options.capture):
                playlist.first_playable(index, step=len(playlist.items))

    def _source_for(self, clip: Clip) -> Projection:
        return choose_projection(self._player.picture.setup, self._find_circle, clip)

    def _use_rig(self, setup: Setup) -> Future[None]:
        if rig := setup.rig:
            self._player.transport.sound.configure(rig.audio)
            display, *others = plan_displays(setup)
            if display and not others:  # Several are opened between frames.
                self.set_display(display)
        return self._use(setup)

    def _use(self, setup: Setup) -> Future[None]:
        self._player.picture.use(setup)
        return self._choose_sources_again()

    def _choose_sources_again(self) -> Future[None]:
        playlist = self._player.transport.playlist
        playlist.source_for = self._source_for
        return self._player.background.run(playlist.choose_sources_again)

    def _refuse_while_calibrating(self) -> None:
        if self._calibration:
            raise CommandError("The rig is being calibrated. Finish that first.")
