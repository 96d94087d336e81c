"""Keys and the mouse, as commands. The help page is written from the same table."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from domeplayer.display.events import Close, Drop, Event, Key, Pointer
from domeplayer.playback.commands.table import CommandError
from domeplayer.playback.player import Player

Action = tuple[str, Mapping[str, object]]  # A command and its arguments.

_DEGREES_PER_WINDOW = 180.0
_EYE_STEP_M = 0.05


class Binding(NamedTuple):
    label: str
    meaning: str
    actions: Mapping[str, Action]
    repeats: bool = False  # While the key is held down.


def key(label: str, meaning: str, name: str, **arguments: object) -> Binding:
    return Binding(label, meaning, {label.lower(): (name, arguments)})


def pair(keys: str, name: str, argument: str, step: float) -> dict[str, Action]:
    """Two keys, for less and for more."""
    less, more = keys.split()
    return {less: (name, {argument: -step}), more: (name, {argument: step})}


SHOW_KEYS = (
    key("Space", "pause, play", "toggle_pause"),
    Binding(
        "Arrows",
        "seek 5 s, 1 min",
        pair("left right", "seek", "by", 5)
        | pair("down up", "seek", "by", 60)
        | pair("shift+left shift+right", "seek", "by", 1),
        repeats=True,
    ),
    Binding(", .", "step a frame", pair(", .", "step", "frames", 1), repeats=True),
    key("Home", "back to the start", "seek", position=0),
    Binding(
        "PgUp PgDn",
        "previous, next item",
        dict.fromkeys(("pageup", "<"), ("previous", {}))
        | dict.fromkeys(("pagedown", ">", "enter"), ("next", {})),
    ),
    Binding("9 0", "volume", pair("9 0", "volume", "by", 2), repeats=True),
    key("M", "mute", "mute"),
    Binding(
        "- +",
        "delay the sound",
        pair("- +", "audio_offset", "by", 0.01) | pair("- =", "audio_offset", "by", 0.01),
        repeats=True,
    ),
    key("B", "blackout", "blackout"),
    key("Shift+B", "fade", "fade"),
    key("T", "subtitles", "subtitles"),
    key("S", "screenshot", "screenshot"),
    Binding(
        "Ctrl+Arrows",
        "pan, tilt",
        pair("ctrl+left ctrl+right", "turn", "pan", 2) | pair("ctrl+down ctrl+up", "turn", "tilt", 2),
        repeats=True,
    ),
    Binding("[ ]", "roll", pair("[ ]", "turn", "roll", 2), repeats=True),
    Binding(
        "JL KI UO",
        "move the eye",
        pair("j l", "move_eye", "x", _EYE_STEP_M)
        | pair("k i", "move_eye", "y", _EYE_STEP_M)
        | pair("u o", "move_eye", "z", _EYE_STEP_M),
        repeats=True,
    ),
    key("R", "reset turn and eye", "reset"),
    key("G", "grid", "grid"),
    key("W", "warp on, off", "warp"),
    Binding("3 4", "gain", pair("3 4", "gain", "by", 0.02), repeats=True),
    Binding("5 6", "gamma", pair("5 6", "gamma", "by", 0.02), repeats=True),
    key("Ctrl+S", "save to the rig", "save"),
)

WINDOW_KEYS = (
    key("V", "frame, master, seat", "view"),
    key("F", "fullscreen", "fullscreen", confirm=True),
    Binding("H", "help", {"h": ("help", {}), "?": ("help", {}), "escape": ("help", {"on": False})}),
    key("Q", "quit", "quit", confirm=True),
)


def help_page(bindings: Sequence[Binding]) -> str:
    """In two columns."""
    cells = [f"{binding.label}\t{binding.meaning}" for binding in bindings]
    half = (len(cells) + 1) // 2
    return "\n".join("\t".join(cells[row::half]) for row in range(half))


class Controls:
    """Turns a window's events into commands. They arrive on the main thread."""

    def __init__(self, player: Player, bindings: Sequence[Binding]) -> None:
        self._player = player
        self._own = tuple(bindings)
        self._added: tuple[Binding, ...] = ()
        # Each may take a pointer event for itself by returning True.
        self.pointer_handlers: list[Callable[[Pointer], bool]] = []
        self.bind()

    def bind(self, *bindings: Binding) -> None:
        """For the rest of the session. A later binding takes a key from an earlier one."""
        self._added += bindings
        self._bindings = (*self._own, *WINDOW_KEYS, *self._added)
        self._player.osd.help_text = help_page(self._bindings)

    def switch_to(self, bindings: Sequence[Binding]) -> None:
        """Between the keys of a show and those of calibration."""
        self._own = tuple(bindings)
        self.bind()

    def handle(self, event: Event, in_seat_view: bool) -> None:
        with suppress(CommandError):  # The key's command has just left, with calibration.
            self._handle(event, in_seat_view)

    def _handle(self, event: Event, in_seat_view: bool) -> None:
        submit = self._player.commands.submit
        match event:
            case Key(name, is_repeat):
                binding = next((each for each in reversed(self._bindings) if name in each.actions), None)
                if binding and (binding.repeats or not is_repeat):
                    submit(*binding.actions[name])
            case Pointer(action, _, _, dx, dy):
                if any(handle(event) for handle in tuple(self.pointer_handlers)) or action != "drag":
                    return
                if in_seat_view:  # As if dragging the dome itself.
                    submit(
                        "look", {"pan": -dx * _DEGREES_PER_WINDOW / 2, "tilt": dy * _DEGREES_PER_WINDOW / 2}
                    )
                else:
                    submit("turn", {"pan": dx * _DEGREES_PER_WINDOW, "tilt": -dy * _DEGREES_PER_WINDOW})
            case Drop(paths):
                submit("open", {"names": paths})
            case Close():
                submit("quit")
