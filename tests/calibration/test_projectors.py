import dataclasses

import numpy as np
import pytest

from domeplayer.calibration.editor import RigEditor, Work
from domeplayer.calibration.parameters import with_values
from domeplayer.calibration.points import write_points
from domeplayer.rig.planning.draft import RigDraft
from domeplayer.rig.rigfile import load_rig
from tests.support.rigs import dome_error_deg, marked_points

SPOTS = [(azimuth, altitude) for azimuth in (120, 160, -160, -120) for altitude in (5, 35, 65)]


def test_spots_solve_one_projector_and_leave_the_other(cli, tmp_path):
    truth = with_values(
        load_rig("fisheye-pair").select(["back"]), {"projector.pan": 182, "projector.tilt": 22}
    )
    write_points(marked_points(truth, SPOTS), points := tmp_path / "points.csv")
    solve = ("calibrate", "fisheye-pair", "--points", points, "--out", out := tmp_path / "new.toml")
    assert "--projector" in cli(*solve, status=2).stderr
    cli(*solve, "--projector", "back")
    assert dome_error_deg(load_rig(out).select(["back"]), truth) < 0.1
    assert load_rig(out).projectors[0].aim == (0, 23, 0)


def test_each_projector_has_its_own_marks_and_draft(tmp_path):
    path = RigDraft.of("fisheye-pair", {}).save(tmp_path / "dome.toml")
    back = RigEditor(path, projector="back")
    marks = tuple(marked_points(back.work.rig, SPOTS[:3]))
    back.change(Work(with_values(back.work.rig, {"projector.roll": 2}), marks))
    back.keep_draft()
    assert not RigEditor(path, projector="front").is_unsaved
    resumed = RigEditor(path, projector="back")
    resumed.save()
    assert [(each.roll, each.blend) for each in load_rig(path).projectors] == [(0, True), (2, True)]
    assert [len(RigEditor(path, projector=name).work.points) for name in ("front", "back")] == [0, 3]


def test_a_preset_s_layout_follows_the_dome_s_size_and_one_projector_is_measured(cli, tmp_path):
    cli("rig", "six-projectors", path := tmp_path / "a.toml", "--set", "diameter=5", "--projector", "1")
    cli("rig", path, "--set", "tilt=20", "--projector", "4")
    before, after = load_rig("six-projectors"), load_rig(path)
    assert [each.tilt for each in after.projectors] == [18, 18, 18, 20, 18, 90]
    for old, new in zip(before.projectors, after.projectors, strict=True):
        assert new.position == pytest.approx(np.divide(old.position, 2))
    assert after.dome == dataclasses.replace(before.dome, radius=2.5)
    assert "--projector" in cli("rig", path, "--set", "tilt=20", status=2).stderr
