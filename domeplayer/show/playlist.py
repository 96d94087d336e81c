"""From the names on a command line to the items of a show. No media is opened."""

import dataclasses
import re
from collections.abc import Sequence
from pathlib import Path

from domeplayer.errors import DomeplayerError
from domeplayer.media.options import OpenOptions
from domeplayer.show.item import Item
from domeplayer.show.locate import LONGEST_PATH, Locator, is_path, read_list, title_of

_M3U_SUFFIXES = (".m3u", ".m3u8")
_MOST_ENTRIES = 10_000
_TITLE = re.compile(r'#EXTINF:(?:[^",]|"[^"]*")*+,(.*)', re.IGNORECASE)


def load_playlist(names: Sequence[str], options: OpenOptions) -> list[Item]:
    """Each name is media, an M3U playlist or a TOML show file."""
    items, locator = [], Locator()
    from_file = dataclasses.replace(options, typed_by_user=False, capture=None)
    for name in names:
        is_live = bool(options.capture) or not is_path(name)
        suffix = "" if is_live else Path(name).suffix.lower()
        if suffix in _M3U_SUFFIXES:
            items += _read_m3u(Path(name), from_file, locator)
        elif suffix == ".toml":
            from domeplayer.show.showfile import read_show  # Most runs need no TOML parser.

            items += read_show(Path(name), from_file, locator)
        else:
            subtitles = None if is_live else locator.subtitles_for(name)
            items.append(Item(name, title_of(name), options, subtitles=subtitles))
    return items


def _read_m3u(path: Path, options: OpenOptions, locator: Locator) -> list[Item]:
    items: list[Item] = []
    title = ""
    for number, line in enumerate(map(str.strip, read_list(path, "playlist", 2).split("\n")), 1):
        line = line.lstrip("\ufeff")  # Of playlists joined end to end.
        if line.upper().startswith("#EXT-X-"):
            raise DomeplayerError(
                f"{path}: this is the index of an HLS stream. Play the stream's own address."
            )
        if described := _TITLE.match(line):
            title = described[1].strip()
        if not (entry := line.strip('"')) or line.startswith("#"):
            continue
        if len(entry) > LONGEST_PATH:
            raise DomeplayerError(f"{path}, line {number}: too long for a path. Write one file to a line.")
        if len(items) == _MOST_ENTRIES:
            raise DomeplayerError(f"{path}: a playlist may hold at most {_MOST_ENTRIES} entries. Split it.")
        if entry.lower().endswith((*_M3U_SUFFIXES, ".toml")) and is_path(entry):
            raise DomeplayerError(
                f"{path}, line {number}: a playlist cannot hold another. Name both on the command line."
            )
        media = locator.media(entry, path.parent)
        items.append(Item(media, title or title_of(media), options, subtitles=locator.subtitles_for(media)))
        title = ""
    if not items:
        raise DomeplayerError(f"{path}: this playlist is empty. Write one file to a line.")
    return items
