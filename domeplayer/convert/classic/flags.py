"""Command lines in the articles' style: one dash, several values, and rotations whose order matters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from domeplayer.errors import UsageError, suggest
from domeplayer.geometry.aim import Aim, Array
from domeplayer.options import parse_option


class Flag(NamedTuple):
    key: str
    types: tuple[Any, ...]  # Of the values that follow it. With none, it is a switch.
    default: Any
    help: str
    may_be_bare: bool = False  # Without its values, it is an older switch that now changes nothing.


@dataclass(frozen=True)
class Given:
    values: dict[str, Any]
    turns: list[tuple[str, float]]  # Fields of Aim and angles, as typed.
    files: list[str]

    def __getitem__(self, key: str) -> Any:
        return self.values[key]

    def rotation(self, tilt_sign: int = -1) -> Array:
        """Takes an output's ray into the input. Each flag turns the ray as the ones before left it."""
        matrix = np.eye(3)
        for axis, angle in self.turns:
            matrix = Aim(**{axis: angle * (tilt_sign if axis == "tilt" else 1)}).matrix @ matrix
        return matrix


def parse_flags(words: Sequence[str], flags: Mapping[str, Flag]) -> Given:
    given = Given({flag.key: flag.default for flag in flags.values()}, [], [])
    rest = list(words)
    while rest:
        word = rest.pop(0)
        # Web pages and word processors turn a hyphen into a dash.
        name = word.replace("\N{EN DASH}", "-").replace("\N{MINUS SIGN}", "-")
        if not name.startswith("-"):
            given.files.append(word)
            continue
        if name.startswith("--") and "=" in name:
            name, _, attached = word.partition("=")
            rest.insert(0, attached)
        if name not in flags:
            raise UsageError(f"{word}: this tool has no such flag. {suggest(name, flags)}")
        flag = flags[name]
        if flag.may_be_bare and not (rest and rest[0].lstrip("-").replace(".", "", 1).isdecimal()):
            continue
        if len(rest) < len(flag.types):
            raise UsageError(f"{name} ({flag.help}): a value is missing. Give {len(flag.types)}.")
        values = tuple(parse_option(name, rest.pop(0), hint, separator="\0") for hint in flag.types)
        if flag.key in Aim._fields:
            given.turns.append((flag.key, values[0]))
        given.values[flag.key] = values[0] if len(values) == 1 else values or True
    return given


def describe_flags(flags: Mapping[str, Flag]) -> str:
    lines = []
    for name, flag in flags.items():
        usage = " ".join([name, *("FILE" if hint is str else "N" for hint in flag.types)])
        default = " ".join(map(str, flag.default)) if isinstance(flag.default, tuple) else flag.default
        lines.append(f"  {usage:<15} {flag.help}" + (f"  [default: {default}]" if default else ""))
    return "\n".join(lines)
