"""Writes what the presenter has arranged into the show file."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from domeplayer.errors import DomeplayerError
from domeplayer.files import write_text
from domeplayer.geometry.projections.base import Projection
from domeplayer.media.options import is_address, is_announced
from domeplayer.playback.queue.placement import Look
from domeplayer.reading import read_text, shown_name
from domeplayer.show.item import Item
from domeplayer.show.locate import is_path


def layer_table(
    layer: Item, look: Look | None, opened_as: Projection | None, folder: Path
) -> dict[str, object]:
    """What its file said, with what has been changed since. One that is not up has no `look`."""
    if layer.options.capture or (is_address(layer.media) and not is_announced(layer.media)):
        raise DomeplayerError(
            f"{layer.title}: a show file cannot name this source. Dismiss it, and save again."
        )
    table = {key.lower(): value for key, value in (layer.keys or _new_keys(layer, folder)).items()}
    if layer.origin and layer.origin.path.parent != folder:  # It is from another show file.
        table["media"] = _new_keys(layer, folder)["media"]
    if layer.origin:  # It was brought up by hand, so has no time of its own.
        table.pop("start", None)
    if look and (look.source != opened_as or layer.keys is None):
        table["projection"] = look.source.spec
    if look and look.opacity != layer.opacity:
        table["opacity"] = look.opacity
    if look and look.repeat != layer.repeat:
        table["repeat"] = look.repeat
    return table


def save_layers(item: Item, tables: Sequence[Mapping[str, object]]) -> None:
    from domeplayer.show.document import ShowDocument  # Most shows need no TOML writer.

    assert item.origin is not None
    path, position = item.origin
    document = ShowDocument(read_text(path, "show file", 1), path)
    document.set_layers(position, item.keys or {}, tables)
    write_text(path, document.text)


def _new_keys(layer: Item, folder: Path) -> dict[str, object]:
    media = layer.media
    if is_path(media):
        path = Path(media).absolute()
        with suppress(ValueError):  # What is near the show moves with it.
            near = Path(os.path.relpath(path, folder))
            path = near if near.parts.count("..") <= 1 else path
        media = shown_name(path.as_posix())
    return {"media": media, "title": layer.title, "then": layer.then}
