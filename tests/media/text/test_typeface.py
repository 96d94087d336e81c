import pytest
from PIL import ImageFont

from domeplayer.media.text import typeface
from domeplayer.render.overlays.text import flat_panel
from tests.support.basics import not_installed

CUNEIFORM = "\N{CUNEIFORM SIGN A}"


@pytest.fixture
def with_chinese():
    try:
        ImageFont.truetype("wqy-microhei.ttc")
    except OSError:
        not_installed("fonts-wqy-microhei")


@pytest.mark.parametrize(
    ("one", "other"), [("火星", "金星"), ("ほし", "つき"), ("화성", "금성"), ("Юпитер", "Луна")]
)
def test_different_words_look_different(with_chinese, one, other):
    """As rows of boxes they would be the same."""
    first, second = (flat_panel(f"Mars\n{word}", "subtitle", (640, 480)).image for word in (one, other))
    assert first.shape != second.shape or (first != second).any()
    assert typeface.why_unreadable(f"{one}\n{other}") is None


def test_a_letter_that_no_typeface_has_is_named():
    assert f"has {CUNEIFORM}, so boxes" in typeface.why_unreadable(f"Étoile\N{NO-BREAK SPACE}{CUNEIFORM} 5°")


def test_right_to_left_writing_needs_a_library(monkeypatch):
    monkeypatch.setattr(typeface.features, "check", lambda _: False)
    assert "FriBiDi" in typeface.why_unreadable("מאדים")
    assert typeface.why_unreadable("Юпитер") is None
