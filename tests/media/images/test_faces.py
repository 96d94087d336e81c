import numpy as np
import pytest
from PIL import Image

from domeplayer.errors import DomeplayerError
from domeplayer.media.open import open_clip
from domeplayer.media.options import OpenOptions
from tests.support.pictures import shown

FACES = OpenOptions(faces=True)
WORDS = ("right", "left", "up", "down", "front", "back")
COLOURS = np.array([[200, 0, 0], [0, 200, 0], [0, 0, 200], [200, 200, 0], [0, 200, 200], [200, 0, 200]])


def write_faces(folder, name, words=WORDS, brighter=0):
    for word, colour in zip(words, COLOURS + brighter, strict=True):
        if word:
            Image.new("RGB", (9, 9), tuple(colour)).save(folder / name.format(word), quality=100)


def assert_strip(renderer, picture, colours):
    assert np.abs(shown(renderer, picture)[..., :3] - colours.repeat(9, axis=0)).max() <= 2


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("sky_{}.png", WORDS),
        ("{}_far_left.tga", "rltdfb"),
        ("left_eye_{}.png", WORDS),
        ("Sky{}.jpg", ("Right", "Left", "Top", "Bottom", "Front", "Back")),
        ("{}.png", ("posx", "negx", "posy", "negy", "posz", "negz")),
    ],
)
def test_any_face_or_the_placeholder_names_them_all(renderer, tmp_path, name, words):
    write_faces(tmp_path, name, words)
    for word in (*words, "{face}"):
        clip = open_clip(tmp_path / name.format(word), FACES)
        assert (clip.kind, clip.projection.spec, len(clip.files)) == ("still", "cubemap:layout=faces", 6)
        assert_strip(renderer, next(clip.frames()).picture, COLOURS)


@pytest.mark.parametrize("absent", ["down", "back"])
def test_the_five_faces_of_a_dome_render(renderer, tmp_path, absent):
    write_faces(tmp_path, "{}.jpg", [word != absent and word for word in WORDS])
    expected = COLOURS * [[word != absent] for word in WORDS]
    assert_strip(renderer, next(open_clip(tmp_path, FACES).frames()).picture, expected)


def test_jpeg_faces_reach_their_last_column(renderer, tmp_path):
    for word in WORDS:
        Image.new("RGB", (200, 200), "white").save(tmp_path / f"{word}.jpg")
    assert shown(renderer, next(open_clip(tmp_path, FACES).frames()).picture).min() >= 253


def test_faces_saved_in_different_modes(renderer, tmp_path):
    write_faces(tmp_path, "{}.png")
    Image.new("RGB", (9, 9), tuple(COLOURS[2])).quantize().save(tmp_path / "up.png")
    assert_strip(renderer, next(open_clip(tmp_path / "{face}.png").frames()).picture, COLOURS)


@pytest.mark.parametrize(("name", "sequence"), [("%d_{face}.png", False), ("9_up.png", True)])
def test_numbered_faces(renderer, tmp_path, name, sequence):
    for number in (9, 10):
        write_faces(tmp_path, f"{number}_{{}}.png", brighter=5 * number)
    clip = open_clip(tmp_path / name, OpenOptions(faces=True, sequence=sequence))
    for number, frame in zip((9, 10), clip.frames(), strict=True):
        assert_strip(renderer, frame.picture, COLOURS + 5 * number)


def test_a_wrong_or_missing_face_is_named(tmp_path):
    write_faces(tmp_path, "{}.png")
    Image.new("RGB", (9, 8)).save(tmp_path / "left.png")
    with pytest.raises(DomeplayerError, match=r"left\.png: it is 9x8, not 9x9"):
        open_clip(tmp_path / "front.png", FACES)
    (tmp_path / "left.png").unlink()
    with pytest.raises(DomeplayerError, match="beside it for: left"):
        open_clip(tmp_path / "front.png", FACES)
