"""The numpy twins, against closed forms."""

import math

import numpy as np
import pytest

from domeplayer.errors import UsageError
from domeplayer.geometry.aim import Aim
from domeplayer.geometry.dome import Dome, direction_seen
from domeplayer.geometry.guess import choose_source
from domeplayer.geometry.projections.base import pixel_centres
from domeplayer.geometry.projections.lenses import LENSES
from domeplayer.geometry.projections.registry import parse_projection
from domeplayer.geometry.rays import angle_between_deg
from tests.support.projections import SPECS, aimed

SIZE = (400, 200)


def towards(azimuth, altitude):
    azimuth, altitude = math.radians(azimuth), math.radians(altitude)
    return math.cos(altitude) * math.sin(azimuth), math.cos(altitude) * math.cos(azimuth), math.sin(altitude)


def test_an_aim_is_pan_then_tilt_then_roll():
    right, forward, _ = Aim(40, 25, 10).matrix.T
    assert forward == pytest.approx((0.58256, 0.69427, 0.42262), abs=1e-5)
    assert right == pytest.approx((0.80158, -0.57680, -0.15738), abs=1e-5)


@pytest.mark.parametrize("aim", [Aim(40, 25, 10), Aim(-170, -80, 120), Aim(30, 90, 20), Aim(30, -90, 20)])
def test_an_aim_comes_back_from_its_matrix(aim):
    assert Aim.from_matrix(aim.matrix).matrix == pytest.approx(aim.matrix, abs=1e-9)


@pytest.mark.parametrize(
    ("eye", "pixel", "seen"),
    [
        ((0.5, 0.5, 0), (50, 50), (-0.40825, -0.40825, 0.81650)),
        ((0, 0, -0.5), (50, 100), (0, 0.89443, 0.44721)),
    ],
)
def test_the_eye_is_subtracted_from_the_point_on_the_dome(eye, pixel, seen):
    point = parse_projection("domemaster").direction_from_pixel(pixel, (100, 100))
    assert direction_seen(point, eye) == pytest.approx(seen, abs=1e-5)


def test_content_on_the_dome_itself_stays_put_for_any_eye():
    point = np.array(towards(30, 40))
    assert direction_seen(point, (0.5, -0.3, 0.1), distance=1) == pytest.approx(point)


@pytest.mark.parametrize(
    ("spec", "pixel", "azimuth", "altitude"),
    [
        ("fisheye", (250, 100), 45, 0),
        ("fisheye:fov=360", (200, 75), 0, 45),
        ("fisheye:mapping=stereographic", (250, 100), 2 * math.degrees(math.atan(0.5)), 0),
        ("fisheye:mapping=equisolid", (250, 100), 2 * math.degrees(math.asin(0.5 * 0.5**0.5)), 0),
        ("fisheye:mapping=orthographic", (250, 100), 30, 0),
        ("fisheye:power=2", (250, 100), 22.5, 0),
        ("fisheye:poly=0.5/0.1/0/0", (260, 100), math.degrees(1), 0),
        ("fisheye:cx=100,cy=150,radius=300,radius_y=150", (100, 100), 0, 30),
        ("fisheye:crop=none", (350, 100), 135, 0),
        ("fisheye:flip=true", (250, 100), -45, 0),
        ("domemaster", (200, 150), 0, 45),
        ("domemaster", (300, 100), 90, 0),
        ("equirect", (300, 50), 90, 45),
        ("equirect:lon=-90/90,lat=0/60", (300, 50), 45, 45),
        ("perspective:fov=90", (400, 100), 45, 0),
        ("perspective:throw=0.5,shift_y=0.5", (200, 0), 0, 45),
        ("perspective:throw=0.5,shift_x=0.5", (200, 100), 45, 0),
        ("billboard:fov=90,tilt=30", (200, 100), 0, 30),
        ("billboard:fov=90,swivel=30", (400, 100), 60, 0),
        ("billboard:fov=90,lean=30", (200, 0), 0, 30),
        ("cubemap", (200, 150), 0, 0),
        ("cubemap", (200 / 3, 50), 90, 0),
        ("cubemap", (1000 / 3, 75), 0, math.degrees(math.atan(2))),
        ("cubemap:layout=cbmp", (1000 / 3, 25), 0, math.degrees(math.atan(2))),
        ("cubemap:layout=cross", (275, 100), 90 + math.degrees(math.atan(0.5)), 0),
        ("cubemap:layout=eac", (233, 50), 22.5, 0),
        ("hammer", (200 + 200 * math.sin(math.pi / 4) / (1 + math.cos(math.pi / 4)) ** 0.5, 100), 90, 0),
        ("hammer", (200, 100 - 100 * 0.5 / (1 + 0.75**0.5) ** 0.5), 0, 30),
        ("cylinder", (300, 100 - 400 / math.tau), 90, 45),
        ("cylinder:lat=0/45", (200, 100), 0, math.degrees(math.atan(0.5))),
        ("cylinder:lat=0/45,lift=1", (200, 200), 0, 45),
        ("cylinder:lat=0/60,rows=radial", (200, 100), 0, 30),
        ("cylinder:lat=0/90,rows=sine", (200, 100), 0, 30),
        ("cylinder:lat=-30/30,split=true", (200, 150), 90, 0),
        ("ring:inner=40,outer=80,lat=0/40", (270, 100), 90, 10),
        ("ring:inner=40,outer=80,lat=0/40,inside_out=true", (200, 170), 0, 30),
        ("dualfisheye", (350, 100), 45, 0),
        ("dualfisheye:fov=200", (150, 100), -130, 0),
        ("mirrorball", (250, 100), 60, 0),
        ("paraboloid", (250, 100), math.degrees(math.atan2(0.5, 0.5 - 0.5 * 0.25)), 0),
    ],
)
def test_known_pixels_look_in_known_directions(spec, pixel, azimuth, altitude):
    projection, direction = parse_projection(spec), towards(azimuth, altitude)
    assert projection.direction_from_pixel(pixel, SIZE) == pytest.approx(direction, abs=1e-7)
    assert projection.pixel_from_direction(direction, SIZE) == pytest.approx(pixel, abs=1e-5)


@pytest.mark.parametrize("spec", [*SPECS, *(f"fisheye:lens={name}" for name in LENSES)])
def test_round_trip(spec):
    projection, size = parse_projection(aimed(spec)), (192, 96)
    direction = projection.direction_from_pixel(pixel_centres(size), size)
    direction = direction[~np.isnan(direction[..., 0])]
    back = projection.direction_from_pixel(projection.pixel_from_direction(direction, size), size)
    assert len(direction) > 3000
    assert angle_between_deg(direction, back).max() < 0.001
    assert parse_projection(projection.spec) == projection


@pytest.mark.parametrize(
    ("name", "field"), [("Entaniya-HAL-250", 250), ("Canon-RF-5.2", 190), ("Evetar-E3307", 203)]
)
def test_a_named_lens_knows_its_field(name, field):
    assert 2 * math.degrees(parse_projection(f"fisheye:lens={name}").half_fov) == pytest.approx(field, abs=1)


def test_a_dome_master_follows_a_tilted_dome_and_a_360_film_stays_level():
    dome = Dome(tilt=20)
    assert parse_projection("domemaster").direction_from_pixel((200, 200), SIZE, dome) == pytest.approx(
        towards(0, -20)
    )
    assert parse_projection("equirect").direction_from_pixel((200, 100), SIZE, dome) == pytest.approx(
        towards(0, 0)
    )


@pytest.mark.parametrize(
    ("size", "name"), [((2048, 2048), "domemaster"), ((3840, 1920), "equirect"), ((1920, 1080), "billboard")]
)
def test_a_source_is_guessed_from_its_shape(size, name):
    assert choose_source(None, None, size, Dome())[0].name == name


@pytest.mark.parametrize("size", [(1920, 1080), (1080, 1920), (4000, 500)])
def test_a_flat_film_stands_whole_at_the_front_of_the_dome(size):
    screen, _ = choose_source(None, None, size, Dome())
    corners = screen.direction_from_pixel([(0, 0), (size[0], 0), (0, size[1]), size], size)
    assert (corners[:, 1:] > 0).all()
    assert (np.sign(corners[:, 0]) == (-1, 1, -1, 1)).all()


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("fishey", "Did you mean 'fisheye'"),
        ("fisheye:fo=200", "Did you mean 'fov'"),
        ("fisheye:fov=400", "fov: 400 is out of range"),
        ("fisheye:fov=nan", "expected a number"),
        ("fisheye:fov=180,5", "decimals with '.'"),
        ("fisheye:mapping=equisold", "Did you mean 'equisolid'"),
        ("fisheye:mapping=orthographic,fov=200", "180 degrees at most"),
        ("fisheye:lens=meike", "Did you mean 'Meike-"),
        ("fisheye:poly=1/0/0/-0.5", "poly: it turns back"),
        ("fisheye:poly=1/0", "expected 4 values"),
        ("perspective:fov=60,throw=1", "Give one of them"),
        ("equirect:lat=40/10", "must rise"),
    ],
)
def test_a_wrong_spec_names_its_key_and_the_cure(spec, message):
    with pytest.raises(UsageError, match=message):
        parse_projection(spec, "--from")
