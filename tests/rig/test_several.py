import numpy as np
import pytest

from domeplayer.errors import DomeplayerError
from domeplayer.rig import trace
from domeplayer.rig.points import PointGrid, write_points
from domeplayer.rig.rigfile import load_rig, update_rig
from tests.support.rigs import OFF_AXIS, write_rig

ONE = OFF_AXIS[OFF_AXIS.index("[[projector]]") :]


def test_projectors_are_chosen_by_name_or_number_and_never_silently():
    rig = load_rig("fisheye-pair")
    assert rig.select(["BACK"]).projector is rig.select(["2"]).projector is rig.projectors[1]
    assert rig.select(["back", "front"]).chosen == rig.select([]).chosen == rig.projectors
    with pytest.raises(DomeplayerError, match=r"front, back.*--projector"):
        _ = rig.projector
    with pytest.raises(DomeplayerError, match="Did you mean 'back'"):
        rig.select(["bak"])


def test_one_projector_s_keys_change_and_comments_stay(tmp_path):
    update_rig("six-projectors", {}, path := tmp_path / "six.toml")
    before = path.read_text()
    update_rig(path, load_rig(path).select(["3"]).addressed({"projector.lens.throw": 1.1, "dome.tilt": 0}))
    assert [each.lens.throw for each in load_rig(path).projectors] == [1, 1, 1.1, 1, 1, 0.55]
    assert path.read_text().replace("throw = 1.1", "throw = 1.0") == before
    for key, message in (("projector.pan", "--projector"), ("projector[7].pan", "no such table")):
        with pytest.raises(DomeplayerError, match=message):
            update_rig(path, {key: 1})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ONE * 17, "at most 16"),
        (ONE + ONE.replace("tilt", "name = '1'\ntilt"), r"projector\[2\].name: '1' is taken"),
        (ONE.replace("tilt", "name = '../up'\ntilt"), "projector.name"),
        (ONE.replace("tilt", "region = [0, 0, 0, 9]\ntilt"), "projector.region"),
        ("[[projector]]\npoints = 'rig.toml'", "projector.points: .*no PFM"),
    ],
    ids=["many", "twice", "path", "region", "points"],
)
def test_an_impossible_rig_of_several_names_the_key(tmp_path, text, message):
    with pytest.raises(DomeplayerError, match=message):
        load_rig(write_rig(tmp_path, text))


def test_points_stand_in_for_a_lens_both_ways_and_turn_with_the_aim(tmp_path):
    traced = load_rig("six-projectors")
    first, second = traced.projectors[:2]
    nodes = np.stack(np.meshgrid(np.linspace(0, 1920, 161), np.linspace(0, 1200, 101)), axis=-1)
    write_points(PointGrid(trace.sphere_points(first, traced.dome, nodes) / 5), tmp_path / "a.pfm")
    fitted = {"pan": 3.0, "lens": {"projection": "perspective", "throw": 1.0}}
    changes = {"points": "a.pfm", "lens": None, "pan": 72, "tilt": 0, "fitted": fitted}
    changes = {f"projector[2].{key}": value for key, value in changes.items()}
    update_rig("six-projectors", changes, tmp_path / "rig.toml")
    rig = load_rig(tmp_path / "rig.toml")
    measured, pixel = rig.projectors[1], np.random.default_rng(1).random((200, 2)) * (1920, 1200)
    point = trace.sphere_points(second, traced.dome, pixel)
    assert trace.sphere_points(measured, rig.dome, pixel) == pytest.approx(point, abs=0.002)
    assert trace.pixels_lighting(measured, rig.dome, point) == pytest.approx(pixel, abs=0.3)
    assert np.isnan(trace.pixels_lighting(measured, rig.dome, -point)).all()
    assert (measured.fitted.pan, measured.fitted.resolution, rig.projectors[2].pan) == (3, (1920, 1200), 144)
