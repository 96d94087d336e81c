"""A rig file's text: TOML as operators type it, and edits that keep their comments."""

import re
from collections.abc import Mapping, MutableMapping
from typing import Any

from domeplayer.fields import FieldError

# What word processors and web pages put in place of plain characters.
_PLAIN = str.maketrans("\u201c\u201d\u201e\u2018\u2019\u2212\u2013\xa0", '"""\'\'-- ')
_ASSIGNMENT = re.compile(r"([ \t]*([\w.]+)[ \t]*=[ \t]*)(\"(?:\\\"(?=.*\")|[^\"])*\"|[^#\"']*)(.*)")
_PATH_KEYS = ("mesh", "mask", "points")
_NUMBERED = re.compile(r"(.*?)(?:\[(\d+)\])?")
_LONGEST_LINE = 2000  # Longer ones were not typed, and would make the patterns slow.


def tidy(text: str) -> str:
    """Strict TOML, line for line, wherever a slip has only one meaning."""
    return "\n".join(line if len(line) > _LONGEST_LINE else _tidy_line(line) for line in text.split("\n"))


def _tidy_line(line: str) -> str:
    code = re.match(r"[^#\"']*", line)  # Straight quotes and comments hold the user's own text.
    assert code is not None
    line = code[0].translate(_PLAIN) + line[code.end() :]
    if not (assignment := _ASSIGNMENT.fullmatch(line)):
        return line
    lead, key, value, rest = assignment.groups()
    if value.startswith('"'):
        return lead + _tidy_string(value, is_path=key.lower().endswith(_PATH_KEYS)) + rest
    if value.strip().lower() in ("true", "false"):
        value = value.lower()
    elif ";" in value or re.fullmatch(r"[-+]?\d+,\d+\s*", value):
        value = value.replace(",", ".").replace(";", ",")
    return lead + re.sub(r"(?<![\w.])\.(?=\d)", "0.", value) + rest


def _tidy_string(quoted: str, is_path: bool) -> str:
    """In "meshes\\new.data" the backslash is Windows' separator, not the start of a newline."""
    if is_path:
        return re.sub(r"\\+(?!u[0-9a-fA-F]{4})", "/", re.sub(r'^"\\{2,}', '"//', quoted))
    escapes_are_valid = "\\" not in re.sub(r'\\([\\"btnfr]|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})', "", quoted)
    return quoted if escapes_are_valid else quoted.replace("\\", "\\\\")


def edit(text: str, changes: Mapping[str, object]) -> str:
    """Sets dotted keys, in whatever letter case the file has them. None removes a key.

    "projector[2].pan" is a key of the second [[projector]].
    """
    import tomlkit  # Slow to import, and only saving needs it.

    document = tomlkit.parse(text if text.endswith("\n") else text + "\n")
    for dotted, value in changes.items():
        *names, key = dotted.split(".")
        table: Any = document
        for name in names:
            numbered = _NUMBERED.fullmatch(name)
            assert numbered is not None
            table = table.setdefault(_as_written(table, numbered[1]), tomlkit.table())
            table = _one_of(table if isinstance(table, list) else [table], numbered[2], dotted)
            if not isinstance(table, MutableMapping):
                raise FieldError(dotted, f"'{name}' is not a table. Check the key.")
        if value is None:
            table.pop(_as_written(table, key), None)
        else:
            table[_as_written(table, key)] = _storable(value)
    return tomlkit.dumps(document)


def _one_of(tables: list[object], number: str | None, dotted: str) -> object:
    if number is None and len(tables) > 1:
        raise FieldError(dotted, f"there are {len(tables)} projectors. Choose one with --projector NAME.")
    if not 1 <= int(number or 1) <= len(tables):
        raise FieldError(dotted, "there is no such table. Check the key.")
    return tables[int(number or 1) - 1]


def _as_written(table: Mapping[str, object], key: str) -> str:
    return next((written for written in table if written.lower() == key.lower()), key)


def _storable(value: object) -> object:
    if isinstance(value, tuple | list):
        return [_storable(item) for item in value]
    if isinstance(value, float):
        return round(float(value), 9) + 0.0  # Sums of steps leave tails like 0.30000000000000004.
    if isinstance(value, Mapping):
        return {key: _storable(item) for key, item in value.items() if item is not None}
    return value if isinstance(value, int | str) else str(value)
