"""Files of the kinds that bug reports are made of."""

import numpy as np
import pytest
from PIL import Image

from domeplayer.geometry.dome import Dome
from domeplayer.geometry.guess import choose_source
from domeplayer.geometry.projections.dualfisheye import DualFisheye
from domeplayer.media.open import open_clip
from tests.support.basics import ffmpeg, sample
from tests.support.pictures import as_equirect, first_picture, shown, straight


def awkward(name):
    return open_clip(sample(f"awkward/{name}"))


@pytest.mark.parametrize(
    ("name", "colour"),
    [
        *[(name, (200, 100, 50, 255)) for name in ("tiled.tif", "big.tif", "noalpha.tga")],
        *[(name, (188, 188, 188, 255)) for name in ("dwa_aov.exr", "layers.exr")],
        ("assoc.tif", (199, 99, 49, 128)),
    ],
)
def test_colours(renderer, name, colour):
    np.testing.assert_allclose(straight(renderer, awkward(name))[16, 16], colour, atol=1)


@pytest.mark.parametrize(
    ("name", "size", "spec"),
    [
        ("grid.avif", (256, 128), "equirect"),
        ("gpano.jpg", (256, 128), "equirect:lon=-90/90,lat=-45/45"),
        ("v1crop.mp4", (256, 64), "equirect:lat=0/90"),
        ("v1view.mp4", (512, 256), "equirect:pan=-90"),
        ("crop.mkv", (256, 128), "equirect"),
        ("stereo.mkv", (256, 128), "domemaster:stereo=sbs"),
        ("two.insv", (128, 64), "dualfisheye:fov=190"),
    ],
)
def test_shapes(name, size, spec):
    clip = awkward(name)
    assert (clip.size, choose_source(None, clip.projection, clip.size, Dome())[0].spec) == (size, spec)


def test_the_display_window(renderer):
    assert np.flatnonzero(straight(renderer, awkward("window.exr"))[16, :, 0]).tolist() == list(range(16, 48))


def test_an_animation_shows_its_first_frame(renderer):
    with Image.open(sample("awkward/anim.webp")) as image:
        np.testing.assert_allclose(straight(renderer, awkward("anim.webp")), image.convert("RGBA"), atol=1)


def test_alpha(renderer):
    assert straight(renderer, awkward("alpha.webm"))[..., 3].max() == 0


def test_hap_r(renderer):
    picture = first_picture(awkward("hap_r.mov"))
    expected = np.asarray(Image.frombytes("RGBA", picture.size, picture.planes[0].tobytes(), "bcn", 7))
    np.testing.assert_allclose(
        shown(renderer, picture)[..., :3], expected[..., :3] * (expected[..., 3:] / 255), atol=3
    )


def test_stacked_lenses_agree_with_ffmpeg(renderer):
    path = sample("awkward/stacked_fisheye.png")
    abreast = "split[a][b];[a]crop=iw:ih/2:0:0[front];[b]crop=iw:ih/2:0:ih/2[back];[back][front]hstack"
    warp = f"{abreast},v360=dfisheye:equirect:ih_fov=190:iv_fov=190:w=360:h=180"
    raw = ffmpeg("-i", path, "-lavfi", warp, "-f", "rawvideo", "-pix_fmt", "rgb24", "-")
    found = as_equirect(renderer, open_clip(path), DualFisheye(fov=190, front="top"))
    assert np.median(np.abs(found - np.frombuffer(raw, np.uint8).reshape(180, 360, 3))) <= 3
