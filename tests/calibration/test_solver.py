import numpy as np
import pytest

from domeplayer.calibration.parameters import value_of, with_values
from domeplayer.calibration.points import Point, read_points, write_points
from domeplayer.calibration.solver import solve
from domeplayer.calibration.spots import suggested_spots
from domeplayer.errors import DomeplayerError
from domeplayer.rig.rigfile import load_rig, update_rig
from tests.support.rigs import dome_error_deg, marked_points, tape_measure_guess

CSV = "px,py,azimuth,altitude\n960.5,700,0,90\n400,500.25,-45,2.5\n"


def trial(preset, seed=0):
    truth, random = load_rig(preset), np.random.default_rng(seed)
    return truth, tape_measure_guess(truth, random), marked_points(truth, suggested_spots(truth), 1.0, random)


@pytest.mark.parametrize("preset", ["fisheye-offaxis", "mirror-16x9"])
@pytest.mark.slow
def test_forty_tape_measure_guesses(preset):
    errors = []
    for seed in range(40):
        truth, guess, points = trial(preset, seed)
        solution = solve(guess, points)
        assert len(points) == 12 and solution.rig.dome == truth.dome
        assert "far from" not in " ".join(solution.warnings)
        assert "cannot determine" not in " ".join(solution.warnings)
        errors.append(dome_error_deg(solution.rig, truth))
    print(f"{preset}: median {np.median(errors):.3f}, worst {max(errors):.3f} degrees rms")
    assert np.median(errors) < 0.3 and max(errors) < 0.7


@pytest.mark.parametrize("preset", ["fisheye-centred", "upright"])
def test_a_lens_that_points_straight_up_and_an_upright_dome(preset):
    truth, guess, points = trial(preset)
    solution = solve(guess, points)
    assert dome_error_deg(solution.rig, truth) < 0.3 and not solution.warnings


@pytest.mark.parametrize(
    ("preset", "slips"), [("fisheye-offaxis", {3: 300, 8: 40}), ("mirror-16x9", {2: 25})]
)
def test_outliers_are_named_and_left_out(preset, slips):
    truth, guess, points = trial(preset)
    for index, slip in slips.items():
        points[index] = points[index]._replace(py=points[index].py - slip)
    solution = solve(guess, points)
    assert solution.outliers == tuple(slips)
    assert f"Point {min(slips) + 1} " in solution.warnings[0]
    assert dome_error_deg(solution.rig, truth) < 0.5


def test_what_the_points_cannot_determine_is_named_and_kept():
    truth, guess, _ = trial("fisheye-centred")
    solution = solve(
        guess,
        marked_points(truth, [(azimuth, 10) for azimuth in range(0, 360, 30)], 1.0, np.random.default_rng(0)),
    )
    keys = [parameter.key for parameter in solution.undetermined]
    assert {"projector.position.z", "projector.lens.radius"} & set(keys)  # One ring cannot tell them apart.
    assert all(value_of(solution.rig, key) == value_of(guess, key) for key in keys)
    assert keys[0] in solution.warnings[0]
    assert len(solve(guess, marked_points(truth)[:3]).undetermined) >= 3


def test_a_wrong_flip_is_found():
    truth, guess, points = trial("mirror-16x9")
    solution = solve(with_values(guess, {"projector.flip": True}), points)
    assert not solution.rig.projector.flip and dome_error_deg(solution.rig, truth) < 0.5


def test_nonsense_is_refused():
    _, guess, points = trial("fisheye-offaxis")
    with pytest.raises(DomeplayerError, match="at least 3"):
        solve(guess, points[:2])
    with pytest.raises(DomeplayerError, match="Check the points"):
        solve(guess, [Point(*points[index * 5 % 12][:2], *point[2:]) for index, point in enumerate(points)])


def test_solving_from_the_command_line(cli, tmp_path):
    truth, _, points = trial("mirror-16x9")
    rig, table, out = tmp_path / "rig.toml", tmp_path / "p.csv", tmp_path / "new.toml"
    update_rig("mirror-16x9", {"projector.tilt": 4, "projector.position": (0.1, -1.45, 0)}, rig)
    write_points(points, table)
    arguments = ("calibrate", rig, "--points", table, "--out", out)
    report = cli(*arguments, "--fix", "throw").stdout
    assert "error px" in report and "Aligned: " in report and "of the dome is dark" in report
    assert "Warning" not in report
    assert dome_error_deg(load_rig(out), truth) < 0.3
    assert "throw = 2.1  " in out.read_text() and load_rig(rig).projector.tilt == 4
    assert "--overwrite" in cli(*arguments, status=1).stderr
    assert "--fix" in cli(*arguments[:4], "--fix", "thorw", status=2).stderr


@pytest.mark.parametrize(
    "data",
    [
        CSV.replace("\n", "\r\n").encode("utf-8-sig"),
        CSV.replace(",", "\t").upper().encode("utf-16"),
        ("sep=;\nOur dome;;;\n" + CSV.replace(",", ";").replace(".", ",") + ";;;\n").encode(),
        'Note,Altitude (\xb0),Azimuth,PY,PX\npole,90\xb0,0,700,"960,5"\n'
        '# seam\n"a, b", 2.5, -45, 500.25, 400'.encode("cp1252"),
    ],
    ids=["excel", "unicode-text", "european", "by-hand"],
)
def test_point_lists_as_people_save_them(tmp_path, data):
    (tmp_path / "p.csv").write_bytes(data)
    assert read_points(tmp_path / "p.csv", load_rig("upright")) == [
        (960.5, 700, 0, 90),
        (400, 500.25, -45, 2.5),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3,4", "Start the file with"),
        (CSV + "1,2,3", "line 4: altitude"),
        (CSV + "1,5,2,3,4", "line 4: 5 values"),
        (CSV + "#N/A,2,3,4", "line 4: px"),
        (CSV + "3000,2,3,4", "line 4: px"),
        (CSV + "1,2,3,4\n" * 500, "over 500"),
    ],
    ids=lambda value: value[-12:],
)
def test_broken_point_lists(tmp_path, text, message):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(DomeplayerError, match=message):
        read_points(tmp_path / "p.csv", load_rig("upright"))


@pytest.mark.parametrize("preset", ["fisheye-offaxis", "mirror-16x9"])
def test_an_answer_far_from_the_measurements_is_doubted(preset):
    _, guess, points = trial(preset)
    halved = [point._replace(px=point.px / 2 + 480, py=point.py / 2 + 270) for point in points]
    doubted = ["far from" in " ".join(solve(guess, marks).warnings) for marks in (points, halved)]
    assert doubted == [False, True]


def test_an_unsteady_hand_still_reads_as_a_success():
    truth, guess, _ = trial("mirror-16x9")
    solution = solve(guess, marked_points(truth, suggested_spots(truth), 4.0, np.random.default_rng(0)))
    assert solution.undetermined and solution.verdict.startswith("Aligned") and not solution.warnings
