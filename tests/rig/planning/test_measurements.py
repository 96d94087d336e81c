import math

import numpy as np
import pytest

from domeplayer.errors import DomeplayerError
from domeplayer.resources import CONFIGS
from domeplayer.rig.planning.draft import RigDraft
from domeplayer.rig.planning.measurements import kind_of, measure
from domeplayer.rig.rigfile import PRESETS, load_rig
from tests.support.rigs import OFF_AXIS, mirror_rig, write_rig

PLAIN_LENS = '[[projector]]\ntilt = 40\n[projector.lens]\nprojection = "perspective"\nfov = 90\n'


def test_a_mirror_in_a_shallow_dome_by_pythagoras():
    tape = {"diameter": 8, "height": "2", "mirror_diameter": "60 cm", "mirror_gap": "0,2", "mirror_up": -0.1}
    rig = RigDraft.of("mirror-16x9", tape | {"lens_forward": "2ft", "lens_up": "1in"}).rig
    assert rig.dome.radius == 5  # The rim is 4 from the axis and 3 above the centre.
    assert rig.dome.aperture == pytest.approx(2 * math.degrees(math.asin(0.8)))
    assert rig.projector.mirror.position == pytest.approx((0, -4.1, 2.9))
    assert rig.projector.position == pytest.approx((0, -3.8 + 0.6096, 2.9254))


def test_the_back_of_a_tilted_rim_is_the_high_side():
    rig = RigDraft.of("mirror-16x9", {"diameter": 4, "dome_tilt": 30, "mirror_gap": 0.37, "tilt": -5}).rig
    assert rig.projector.mirror.position == pytest.approx((0, -math.sqrt(3), 1))


@pytest.mark.parametrize("name", [*PRESETS, "lens"])
def test_what_is_typed_comes_back_and_the_rest_stays(tmp_path, name):
    source = write_rig(tmp_path, PLAIN_LENS) if name == "lens" else CONFIGS / f"{name}.toml"
    before, random = measure(load_rig(source)), np.random.default_rng(0)
    assert RigDraft.of(source, before).changes == {}
    for key in (key for key, value in before.items() if isinstance(value, float) or key == "rows"):
        typed = {key: 720 if key == "rows" else before[key] + random.uniform(0.01, 0.05)}
        assert measure(RigDraft.of(source, typed).rig) == pytest.approx(before | typed, abs=1e-5)


def test_only_the_lines_that_change_are_touched(tmp_path):
    RigDraft.of(path := write_rig(tmp_path), {"diameter": 6}).save()
    assert path.read_text() == OFF_AXIS.replace("2.5", "3.0")


@pytest.mark.parametrize(
    "text",
    [
        f'[[projector]]\nmesh = "{(CONFIGS.parent / "meshes" / "upright.data").as_posix()}"  # Ours.\n',
        mirror_rig(mirror_y=2.6, projector_y=1.5).replace("pan = 180", "pan = 0"),
    ],
    ids=["mesh", "mirror-at-the-front"],
)
def test_what_a_tape_cannot_describe_is_never_damaged(tmp_path, text):
    path = write_rig(tmp_path, text)
    assert kind_of(load_rig(path)) == "other"
    with pytest.raises(DomeplayerError, match="no such measurement"):
        RigDraft.of(path, {"diameter": 6})
    RigDraft.of(path, {"display": "HDMI-1"}).save()
    assert [
        line for line in path.read_text().splitlines() if line and "HDMI" not in line
    ] == text.splitlines()


@pytest.mark.parametrize(
    "typed", [{"diameter": "wide"}, {"diameter": 0}, {"height": 900}, {"lens_forward": -1}, {"field": 180}]
)
def test_a_bad_measurement_is_named(typed):
    with pytest.raises(DomeplayerError, match=f"^{next(iter(typed))}: "):
        RigDraft.of("mirror-16x9", typed)


def test_from_the_command_line(cli, tmp_path):
    path = tmp_path / "dome.toml"
    assert "lights 95%" in cli("rig", "mirror-16x9", "--show").stdout
    cli("rig", "mirror-16x9", path, "--set", "diameter=20ft", "--set", "lens_up=2cm")
    assert load_rig(path).dome.radius == 3.048
    assert "lights 9" in cli("rig", path, "--place").stdout
    assert measure(load_rig(path))["lens_up"] == 0 and "# Of the lens." in path.read_text()
    assert "KEY=VALUE" in cli("rig", path, "--set", "5", status=2).stderr
    assert "preset cannot be changed" in cli("rig", "upright", "--set", "diameter=2", status=1).stderr


def test_a_rig_of_several_projectors_is_copied_whole(tmp_path):
    text = OFF_AXIS + OFF_AXIS[OFF_AXIS.index("[[projector]]") :]
    assert RigDraft.of(write_rig(tmp_path, text), {}).save(tmp_path / "copy.toml").read_text() == text
