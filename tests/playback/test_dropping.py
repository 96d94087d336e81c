import numpy as np
from PIL import Image

from domeplayer.geometry.projections.base import pixel_centres
from tests.support.dragging import drop_files
from tests.support.patched import patched


def test_a_dropped_photograph_has_its_circle_found_without_taking_the_shows_context(screen, cli, tmp_path):
    radius = np.hypot(*(pixel_centres((320, 240)) - (140, 125)).T).T
    for name, grey in (("first.png", 90), ("second.png", 250 - radius)):
        Image.fromarray(np.uint8((radius < 90) * grey)).save(tmp_path / name)
    options = ("--size=120x120", "--quality=fast", "--from=domemaster", "--find-circle")
    cli("convert", tmp_path / "second.png", tmp_path / "expected.png", *options)
    # With EGL, as on Wayland, a window's context and a headless one displace each other.
    program = patched("""
        import glfw
        create = glfw.create_window
        glfw.create_window = lambda *given: (
            glfw.window_hint(glfw.CONTEXT_CREATION_API, glfw.EGL_CONTEXT_API) or create(*given)
        )
    """)
    with screen.start("play", "first.png", *options, folder=tmp_path, program=program) as player:
        player.wait_for(lambda: player.pixels().any(), "the first picture")
        drop_files(screen, player.window, tmp_path / "second.png")
        player.shows(Image.open(tmp_path / "expected.png").convert("RGB"), 1)
