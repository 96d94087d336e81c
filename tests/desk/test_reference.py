"""docs/remote.md against the program."""

import dataclasses
import importlib
import json
import re

from domeplayer.cli.play import play
from domeplayer.playback.commands.table import Command
from tests.support.basics import ROOT

MANUAL = (ROOT / "docs" / "remote.md").read_text(encoding="utf-8")


def rows(heading):
    section = MANUAL.partition(f"{heading}\n")[2].partition("\n## ")[0]
    lines = (line for line in section.splitlines() if line.startswith("| `"))
    return [[cell.strip() for cell in line.split("|")[1:]] for line in lines]


def remote_commands():
    """Of every class in the package, so that a new extension cannot be missed."""
    for path in (ROOT / "domeplayer").rglob("*.py"):
        if re.search(r"^\s+@command$", path.read_text(encoding="utf-8"), re.MULTILINE):
            module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
            for owner in filter(lambda each: isinstance(each, type), vars(module).values()):
                for member in vars(owner).values():
                    if getattr(member, "is_remote", None) is True:
                        yield Command.of(member.__get__(owner))


def written(field):
    if field.default is dataclasses.MISSING:
        return f"**{field.name}**"
    return (
        field.name
        if field.default is None
        else f"{field.name}={json.dumps(field.default)}".removesuffix(".0")
    )


def test_it_lists_every_command_with_its_arguments_in_order():
    real = {
        (f"`{command.name}`", ", ".join(map(written, dataclasses.fields(command.arguments))))
        for command in remote_commands()
    }
    assert {(name, arguments) for name, arguments, *_ in rows("## Commands")} == real


def test_it_lists_the_keys_of_the_state(player):
    always = [keys for keys, value, _ in rows("## State") if not value.startswith("Only ")]
    assert set(re.findall(r"`(\w+)`", " ".join(always))) == set(player.state())


def test_it_lists_the_options():
    real = {name for option in play.params for name in option.opts if name.startswith(("--http", "--osc"))}
    assert {row[0].strip("`").split()[0] for row in rows("# Remote control")} == real
