"""Which of a render's channels are the finished picture."""

from collections.abc import Sequence
from typing import NamedTuple

# What renderers call it, best first. Blender's compositor comes after its view layers.
_BEAUTY = ("", "composite.combined", "rgba", "rgb", "beauty", "combined", "finalimage", "c", "main", "image")
_COLOURS = (("r", "g", "b"), ("red", "green", "blue"), ("y",))
_ALPHAS = ("a", "alpha")


class Layer(NamedTuple):
    name: str
    part: int
    channels: tuple[int, ...]  # Grey or red, green and blue; then alpha, if there is any.
    is_picture: bool  # Rather than depth, normals or the like.


def layers_of(part: int, part_name: str, channel_names: Sequence[str]) -> list[Layer]:
    groups: dict[str, dict[str, int]] = {}
    for index, name in enumerate(channel_names):
        layer, _, channel = name.rpartition(".")
        groups.setdefault(layer or part_name, {})[channel.lower()] = index
    return [_layer(name, part, channels) for name, channels in groups.items()]


def _layer(name: str, part: int, channels: dict[str, int]) -> Layer:
    is_vector = {"x", "y"} <= channels.keys()
    colours = next((names for names in _COLOURS if set(names) <= channels.keys() and not is_vector), None)
    if colours is None:
        indices = tuple(channels.values())
        return Layer(name, part, indices[: 3 if len(indices) >= 3 else 1], is_picture=False)
    wanted = (*colours, *[alpha for alpha in _ALPHAS if alpha in channels][:1])
    return Layer(name, part, tuple(channels[channel] for channel in wanted), is_picture=True)


def beauty(layers: Sequence[Layer]) -> Layer:
    """By its name; or else the first in colour."""

    def rank(layer: Layer) -> tuple[bool, int, bool]:
        name = layer.name.lower()
        places = [_BEAUTY.index(word) for word in (name, *filter(None, name.split("."))) if word in _BEAUTY]
        return not layer.is_picture, min(places, default=len(_BEAUTY)), len(layer.channels) < 3

    return min(layers, key=rank)
