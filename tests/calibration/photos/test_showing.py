import numpy as np

from domeplayer.calibration.photos.markers import lay_out_markers
from domeplayer.rig.rigfile import load_rig
from tests.support.rigs import mirror_rig, write_rig


def test_markers_reach_the_window_pixel_for_pixel_whatever_the_flip_and_gamma(screen, tmp_path):
    text = mirror_rig(size=(640, 360)).replace("flip = true", "flip = true\ngamma = 2\ngain = [1, 0.5, 0.2]")
    rig = write_rig(tmp_path, text)
    expected = lay_out_markers(load_rig(rig)).picture(0)[..., None]
    assert 0.1 < np.mean(expected > 0) < 0.5
    with screen.start("calibrate", rig, "--show-markers", "--size", "640x360", folder=tmp_path) as running:
        running.wait_for(lambda: (running.pixels()[..., :3] == expected).all(), "the markers")
