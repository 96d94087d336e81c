import pytest

from domeplayer.calibration.points import read_points
from domeplayer.errors import DomeplayerError
from domeplayer.rig.rigfile import load_rig


def read(text, folder):
    (path := folder / "points.csv").write_text(text)
    return read_points(path, load_rig("mirror-16x9"))


@pytest.mark.parametrize(
    "text", ['px,py,azimuth,altitude\n"1,500",700,90,10', "px;py;azimuth;altitude\n1.500;700,5;90;10"]
)
def test_a_separator_of_thousands_is_not_taken_for_a_decimal_mark(tmp_path, text):
    with pytest.raises(DomeplayerError, match=r"line 2: px: 1[.,]500 can be read in two ways"):
        read(text, tmp_path)


def test_three_decimals_read_as_they_are_written(tmp_path):
    assert read("px,py,azimuth,altitude\n1.234,700,90,10", tmp_path)[0].px == 1.234
