import os

import pytest

from domeplayer.calibration.editor import RigEditor, Work
from domeplayer.calibration.parameters import with_values
from domeplayer.calibration.points import Point
from domeplayer.errors import DomeplayerError
from domeplayer.rig.rigfile import load_rig
from tests.support.rigs import OFF_AXIS, write_rig

POINTS = (Point(1, 2, 3, 4),)


def worked_on(name):
    editor = RigEditor(name)
    editor.change(Work(with_values(editor.work.rig, {"projector.tilt": 55.0}), POINTS))
    return editor


def test_unsaved_work_comes_back_and_can_be_undone(tmp_path):
    worked_on(path := write_rig(tmp_path)).close()
    editor = RigEditor(path)
    assert (editor.work.rig.projector.tilt, editor.work.points, path.read_text()) == (55, POINTS, OFF_AXIS)
    editor.undo()
    assert not editor.is_unsaved
    editor.redo()
    assert editor.is_unsaved


def test_a_rig_edited_since_wins_and_the_draft_is_kept(tmp_path):
    worked_on(path := write_rig(tmp_path)).close()
    os.utime(tmp_path / "rig.unsaved.toml", (0, 0))
    editor = RigEditor(path)
    editor.close()
    assert editor.work.rig.projector.tilt == 60
    assert load_rig(next(tmp_path.glob("rig.unsaved-*.toml"))).projector.tilt == 55


def test_a_preset_is_saved_as_a_file_of_ones_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    worked_on("upright").save()
    assert RigEditor("my-upright.toml").work.points == POINTS


def test_a_change_that_could_not_be_saved_is_refused(tmp_path):
    editor = RigEditor(write_rig(tmp_path))
    with pytest.raises(DomeplayerError, match=r"projector\.gamma"):
        editor.change(Work(with_values(editor.work.rig, {"projector.gamma": 0.0})))
    assert not editor.is_unsaved


def test_the_way_back_to_unsaved_work_names_the_saved_file(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    (editor := worked_on("upright")).save()
    editor.change(Work(editor.work.rig))
    editor.close()
    assert "domeplayer calibrate my-upright.toml" in caplog.text
    assert RigEditor("my-upright.toml").work.points == ()


def test_marks_that_no_longer_fit_the_rig_are_explained(tmp_path):
    (tmp_path / "rig.points.csv").write_text("px,py,azimuth,altitude\n9000,1,0,0\n")
    with pytest.raises(DomeplayerError, match="earlier calibration"):
        RigEditor(write_rig(tmp_path))


def test_practice_leaves_the_real_rig_its_marks_and_its_draft_alone(tmp_path):
    worked_on(path := write_rig(tmp_path)).save()
    (real := RigEditor(path)).change(Work(real.work.rig))
    real.close()
    before = {each: each.read_bytes() for each in tmp_path.iterdir()}
    assert tmp_path / "rig.unsaved.toml" in before
    for out in (None, tmp_path / "kept.toml"):
        editor = RigEditor(path, out, truth="upright")
        assert editor.work.points == ()
        editor.change(Work(with_values(editor.work.rig, {"projector.tilt": 50.0}), POINTS * 2))
        if out:
            editor.save()
        else:
            with pytest.raises(DomeplayerError, match="practice"):
                editor.save()
        editor.close()
        assert {each: each.read_bytes() for each in tmp_path.glob("rig*")} == before
    assert load_rig(out).projector.tilt == 50
    for real_one in (path, path.with_suffix(".txt"), out):
        with pytest.raises(DomeplayerError, match="never saved over"):
            RigEditor(path, real_one, overwrite=True, truth=str(out))
