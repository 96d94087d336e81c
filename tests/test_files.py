import pytest

from domeplayer.errors import DomeplayerError
from domeplayer.files import atomic_path, refuse_overwrite
from domeplayer.reading import read_text


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    path = tmp_path / "text"
    path.write_bytes(f"# Kuppel für 2,5 m{newline}radius = 2.5{newline}".encode(encoding))
    assert read_text(path, "rig", 1) == "# Kuppel für 2,5 m\nradius = 2.5\n"


def test_a_file_past_its_limit_is_refused(tmp_path):
    (tmp_path / "big").write_bytes(b"1" * (2**20 + 1))
    with pytest.raises(DomeplayerError, match="at most 1 MB"):
        read_text(tmp_path / "big", "rig", 1)


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "rig.toml"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("rig.toml", "old")]


def test_an_input_is_recognised_through_a_link(tmp_path):
    (tmp_path / "film").touch()
    (tmp_path / "link").symlink_to(tmp_path / "film")
    if not (tmp_path / "link").is_symlink():
        pytest.skip("no symbolic links here")
    with pytest.raises(DomeplayerError, match="also an input"):
        refuse_overwrite(tmp_path / "link", True, (tmp_path / "film",))
