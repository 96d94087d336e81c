import os

import pytest

from domeplayer.calibration.editor import Work, Workbench
from domeplayer.calibration.parameters import with_values
from domeplayer.calibration.points import Point
from domeplayer.errors import DomeplayerError
from domeplayer.rig.rigfile import load_rig
from tests.support.rigs import OFF_AXIS, write_rig

POINTS = (Point(1, 2, 3, 4),)


def worked_on(name):
    bench = Workbench(name)
    bench.change(Work(with_values(bench.work.rig, {"projector.tilt": 55.0}), POINTS))
    return bench


def test_unsaved_work_comes_back_and_can_be_undone(tmp_path):
    worked_on(path := write_rig(tmp_path)).close()
    bench = Workbench(path)
    assert (bench.work.rig.projector.tilt, bench.work.points, path.read_text()) == (55, POINTS, OFF_AXIS)
    bench.undo()
    assert not bench.is_unsaved
    bench.redo()
    assert bench.is_unsaved


def test_a_rig_edited_since_wins_and_the_draft_is_kept(tmp_path):
    worked_on(path := write_rig(tmp_path)).close()
    os.utime(tmp_path / "rig.unsaved.toml", (0, 0))
    bench = Workbench(path)
    bench.close()
    assert bench.work.rig.projector.tilt == 60
    assert load_rig(next(tmp_path.glob("rig.unsaved-*.toml"))).projector.tilt == 55


def test_a_preset_is_saved_as_a_file_of_ones_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    worked_on("upright").save()
    assert Workbench("my-upright.toml").work.points == POINTS


def test_a_change_that_could_not_be_saved_is_refused(tmp_path):
    bench = Workbench(write_rig(tmp_path))
    with pytest.raises(DomeplayerError, match=r"projector\.gamma"):
        bench.change(Work(with_values(bench.work.rig, {"projector.gamma": 0.0})))
    assert not bench.is_unsaved


def test_the_way_back_to_unsaved_work_names_the_saved_file(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    (bench := worked_on("upright")).save()
    bench.change(Work(bench.work.rig))
    bench.close()
    assert "domeplayer calibrate my-upright.toml" in caplog.text
    assert Workbench("my-upright.toml").work.points == ()


def test_marks_that_no_longer_fit_the_rig_are_explained(tmp_path):
    (tmp_path / "rig.points.csv").write_text("px,py,azimuth,altitude\n9000,1,0,0\n")
    with pytest.raises(DomeplayerError, match="earlier calibration"):
        Workbench(write_rig(tmp_path))
