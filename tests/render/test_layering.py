"""Layers and the zoom, against the same picture alone and against plain trigonometry."""

import dataclasses

import numpy as np
import pytest

from domeplayer.geometry.aim import Aim
from domeplayer.geometry.dome import Dome
from domeplayer.geometry.projections.equirect import Equirect
from domeplayer.geometry.projections.fisheye import DomeMaster
from domeplayer.geometry.projections.perspective import Billboard
from domeplayer.media.picture import Picture
from domeplayer.options import make_setup
from domeplayer.render.scene import Layer, Scene

SIDE = 192
SCREEN = Billboard(fov=50, pan=20, tilt=40, roll=10)


def flat(*colour):
    return Picture.from_array(np.full((8, 8, len(colour)), colour, np.uint8))


def spot():
    x, y = np.meshgrid(np.arange(96), np.arange(64))
    return Picture.from_array((255 * np.exp(-((x - 60) ** 2 + (y - 25) ** 2) / 90)).astype(np.uint8))


def centre(light):
    rows, columns = np.indices(light.shape) + 0.5
    return np.array([(light * columns).sum(), (light * rows).sum()]) / light.sum()


@pytest.mark.parametrize("quality", ["fast", "good"])
@pytest.mark.parametrize("output", [{}, {"rig": "mirror-4x3", "eye": (0.3, -0.2, 0.1)}])
def test_a_layer_lands_where_the_same_picture_does_alone(renderer, quality, output):
    scene, picture = dataclasses.replace(make_setup(**output).scene, quality=quality), spot()
    size = (384, 288)
    renderer.upload(picture)
    alone = renderer.render(dataclasses.replace(scene, source=SCREEN), size, "u2")[..., 0]
    renderer.upload(flat(0, 0, 0))
    over = renderer.render(dataclasses.replace(scene, layers=(Layer(1, picture, SCREEN),)), size, "u2")[
        ..., 0
    ]
    assert alone.max() > 60000
    assert np.linalg.norm(centre(over) - centre(alone)) < 0.01  # No pixel here spans a degree.


@pytest.mark.parametrize("quality", ["fast", "best"])
def test_alpha_and_opacity_multiply_and_the_rest_is_untouched(renderer, quality):
    renderer.upload(flat(0, 0, 200))
    layer = Layer(1, flat(200, 0, 0, 128), Billboard(fov=40, tilt=90), opacity=0.5)
    pixels = renderer.render(Scene(quality=quality, layers=(layer,)), (64, 64))
    assert pixels[32, 32] == pytest.approx([50, 0, 150, 255], abs=1.5)
    assert pixels[32, 8] == pytest.approx([0, 0, 200, 255], abs=1)


def test_an_item_that_fades_out_hides_the_next_even_where_it_has_no_picture(renderer):
    renderer.upload(flat(0, 0, 200))
    leaving = Layer(1, flat(200, 0, 0), Billboard(fov=40, tilt=90), opacity=0.75, is_opaque=True)
    pixels = renderer.render(Scene(layers=(leaving,)), (64, 64))[..., :3]
    assert [*pixels[32, 32], *pixels[32, 8]] == pytest.approx([150, 0, 50, 0, 0, 50], abs=1)


def test_copies_stand_evenly_round_a_tilted_dome(renderer):
    renderer.upload(flat(0, 0, 0))
    layer = Layer(1, flat(255, 255, 255), Billboard(fov=20, tilt=20), repeat=4)
    light = renderer.render(Scene(dome=Dome(tilt=25), layers=(layer,)), (SIDE, SIDE))[..., 0].astype(float)
    assert light[SIDE * 3 // 4, SIDE // 2] == 255  # 45 degrees up the front.
    assert np.abs(light - np.rot90(light)).mean() < 0.05


@pytest.mark.parametrize("zoom", [0.5, 0.8, 2])
def test_the_zoom_divides_angles_from_the_pole(renderer, zoom):
    from_pole = np.linspace(0, 65535, 361)[1::2]
    renderer.upload(Picture.from_array(np.repeat(from_pole[:, None], 360, axis=1).astype(np.uint16)))
    for each in (1, zoom):  # The first leaves a map behind, which must not serve the second.
        seen = renderer.render(Scene(Equirect(), DomeMaster(), turn=Aim(30), zoom=each), (SIDE, SIDE), "u2")
    columns = np.arange(SIDE // 2 + 4, SIDE - 4)
    on_dome = 90 * np.hypot(columns + 0.5 - SIDE / 2, 0.5) / (SIDE / 2)
    assert seen[SIDE // 2, columns, 0] / 65535 * 180 == pytest.approx(on_dome / zoom, abs=0.05)


def test_a_large_picture_is_sent_in_parts_and_arrives_whole(renderer):
    pixels = np.random.default_rng(1).integers(0, 255, (1500, 1500, 3), np.uint8)
    layer = Layer(1, Picture.from_array(pixels), DomeMaster(), opacity=0.0)
    assert [renderer.layers.prepare([layer])[0] for _ in range(3)] == [{1}, {1}, set()]
    renderer.upload(flat(0, 0, 0))
    seen = [
        renderer.render(Scene(layers=(dataclasses.replace(layer, key=key, opacity=1.0),)), (64, 64))
        for key in (1, 2)
    ]
    assert seen[0].std() > 30
    assert (seen[0] == seen[1]).all()


def test_a_picture_that_the_gpu_refuses_is_named(renderer):
    wide = Picture.from_array(np.zeros((1, renderer.gpu.max_side + 1), np.uint8))
    assert list(renderer.layers.prepare([Layer(1, flat(9), SCREEN), Layer(2, wide, SCREEN)])[1]) == [2]
