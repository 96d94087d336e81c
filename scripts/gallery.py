"""Regenerates the pictures of docs/projections.md from the built-in patterns."""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import domeplayer

FOLDER = Path(__file__).parents[1] / "docs" / "images" / "gallery"
ROUND, WIDE = (240, 240), (400, 200)

# The room, in each of these.
OUTPUTS = {
    "domemaster": ("domemaster", ROUND),
    "fisheye": ("fisheye", ROUND),
    "fisheye-360": ("fisheye:fov=360", ROUND),
    "orthographic": ("fisheye:mapping=orthographic", ROUND),
    "mirrorball": ("mirrorball", ROUND),
    "paraboloid": ("paraboloid", ROUND),
    "ring": ("ring:inner=40,lat=-20/50", ROUND),
    "perspective": ("perspective:pan=25,tilt=15", (320, 180)),
    "equirect": ("equirect", WIDE),
    "hammer": ("hammer", WIDE),
    "cylinder": ("cylinder:lat=-50/50", (400, 152)),
    "dualfisheye": ("dualfisheye:fov=190", WIDE),
    "cubemap": ("cubemap", (360, 240)),
    "cubemap-cross": ("cubemap:layout=cross", (320, 240)),
    "cubemap-eac": ("cubemap:layout=eac", (360, 240)),
}
# A picture of the room in the first, placed on a dome master as the second.
PLACED = {
    "billboard": ("perspective", "billboard:pan=30,tilt=35,swivel=20"),
    "cylinder-raised": ("cylinder", "cylinder:lift=0.9,tilt=-15"),
}


def room(to: str, size: tuple[int, int]) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        (path,) = domeplayer.convert("pattern:room", Path(folder) / "room.png", to=to, size=size)
        with Image.open(path) as image:
            return np.asarray(image.convert("RGB"))


def save(name: str, pixels: np.ndarray) -> None:
    Image.fromarray(pixels).save(FOLDER / f"{name}.webp", quality=85)


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    for name, (spec, size) in OUTPUTS.items():
        save(name, room(spec, size))
    for name, (made_as, shown_as) in PLACED.items():
        picture = room(made_as, (1280, 720 if made_as == "perspective" else 200))
        save(name, domeplayer.reproject(picture, source=shown_as, size=ROUND))
    master = room("domemaster", (2048, 2048))
    views = [domeplayer.reproject(master, size=(120, 120), quality=q) for q in ("fast", "good", "best")]
    save("quality", np.hstack(views).repeat(2, axis=0).repeat(2, axis=1))


if __name__ == "__main__":
    main()
