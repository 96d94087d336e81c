import numpy as np
import pytest
from PIL import Image

from domeplayer.errors import UsageError
from domeplayer.media.images.patterns import open_pattern
from domeplayer.media.text.lettering import draw_grid_labels, label_tile


def pixels_of(clip):
    return next(clip.frames()).picture.planes[0]


def test_the_room_has_six_walls_with_straight_bars():
    clip = open_pattern("pattern:room")
    pixels = pixels_of(clip)

    def seen(points):
        x, y = clip.projection.pixel_from_direction(points, clip.size).astype(int).T
        return pixels[y, x]

    walls = [np.roll((side, 0.6, 0.6), axis) for side in (1, -1) for axis in range(3)]
    assert len(set(map(tuple, seen(walls)))) == 6
    along = np.linspace(-0.99, 0.99, 50)
    assert seen([(x, 1, 0.75) for x in along] + [(-0.25, y, 1) for y in along]).min() > 200


def test_the_grids_lines_lie_at_their_angles():
    pixels = pixels_of(open_pattern("pattern:grid")).sum(axis=2)
    half = len(pixels) / 2
    for altitude in range(10, 90, 10):
        for azimuth in np.radians([7.5, 97.5, 262.5]):
            expected = half * (1 - altitude / 90)
            radii = expected + np.linspace(-6, 6, 97)
            ink = pixels[
                (half + radii * np.cos(azimuth)).astype(int), (half + radii * np.sin(azimuth)).astype(int)
            ]
            assert np.average(radii, weights=ink) == pytest.approx(expected, abs=0.3)
    assert len(np.unique(pixels[1100:1300, 1030:1100])) > 50  # Antialiased.
    assert not pixels[:250, :250].any()


def test_labels_keep_their_shape_on_the_dome():
    master = Image.new("RGBA", (1000, 1000))
    draw_grid_labels(master)
    left, _, right, _ = master.crop((420, 900, 580, 935)).getbbox()
    x = (right - left) / 2
    width_deg = 2 * np.degrees(np.arctan2(x, 500 * 75 / 90)) * np.cos(np.radians(15))
    ink = label_tile("FRONT", 34).getbbox()
    assert width_deg == pytest.approx((ink[2] - ink[0]) * 0.18, rel=0.04)


def test_a_wrong_name_gets_a_suggestion():
    with pytest.raises(UsageError, match="'grid'"):
        open_pattern("pattern:gird")
