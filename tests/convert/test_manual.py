"""The pages on projections, classic tools and Python say what the product does."""

import dataclasses
import re

import pytest

from domeplayer.geometry.projections.lenses import LENSES
from domeplayer.geometry.projections.registry import PROJECTIONS
from tests.support import skies
from tests.support.basics import ROOT


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", PROJECTIONS)
def test_every_projection_and_key_is_in_the_reference(name):
    sections = page("projections.md").split("\n## ")
    text = "".join(s for s in sections if s.startswith("Keys of every") or f"`{name}`" in s.splitlines()[0])
    assert [key.name for key in dataclasses.fields(PROJECTIONS[name]) if f"`{key.name}`" not in text] == []


def test_the_reference_names_every_lens_and_its_pictures_exist():
    text = page("projections.md")
    assert [lens for lens in LENSES if lens not in text] == []
    shown = set(re.findall(r"images/gallery/([\w.-]+)", text))
    assert shown == {path.name for path in (ROOT / "docs" / "images" / "gallery").iterdir()}


def test_the_python_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", page("python.md"), re.DOTALL)[1], {})
    assert skies.load(tmp_path / "room.png").shape == (256, 512, 3)
    assert (tmp_path / "mirror.data").exists()
