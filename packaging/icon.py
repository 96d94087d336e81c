"""The program's icon: the desk's dome and play sign, under a few stars."""

from pathlib import Path

from PIL import Image, ImageDraw

_NIGHT, _DOME = "#10151f", "#8ab8ff"
_STARS = ((7, 8, 0.55), (13, 5, 0.35), (21, 6.5, 0.7), (26.5, 10, 0.4))  # x, y and radius, on a grid of 32.
_SIDE, _OVERSAMPLING = 1024, 2


def save_icon(path: Path) -> Path:
    """As PNG, ICO or ICNS, by the suffix."""

    def pixels(*grid: float) -> list[float]:
        return [value * _SIDE * _OVERSAMPLING / 32 for value in grid]

    image = Image.new("RGBA", (_SIDE * _OVERSAMPLING,) * 2)
    draw = ImageDraw.Draw(image)
    draw.rounded_rectangle(pixels(0, 0, 32, 32), *pixels(7), fill=_NIGHT)
    draw.pieslice(pixels(4, 12, 28, 36), 180, 360, fill=_DOME)
    draw.polygon(pixels(14, 15.5, 14, 21.5, 19, 18.5), fill=_NIGHT)
    for x, y, radius in _STARS:
        draw.ellipse(pixels(x - radius, y - radius, x + radius, y + radius), fill="white")
    image.reduce(_OVERSAMPLING).save(path)
    return path
