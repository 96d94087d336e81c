import pytest

from domeplayer.errors import DomeplayerError
from domeplayer.media.text.subtitles import read_subtitles
from tests.support.fuzzing import fuzz

SRT = """1
00:00:01,000 --> 00:00:02,500 X1:10
{\\an8}<i>Mars</i> &amp; <font color="red">Venus</font>
x < 3 and y > 2

2
00:00:02,000 --> 00:00:03,000
1969
3
01:00:00.5 --> 01:00:01.5
Late
"""
VTT = """WEBVTT - a title

STYLE
::cue { color: red }

intro
00:01.000 --> 00:02.000 line:0
<v Guide>Look <00:01.500><c.loud>up</c>

NOTE not for the dome

outro
00:03.000 --> 00:04.000
&lt;end&gt;
"""
SAYINGS = {
    "cp1252": "Die Größe der Milchstraße übersteigt jede Vorstellung.",
    "cp1250": "Słońce jest gwiazdą, wokół której krąży Ziemia. Księżyc świeci światłem odbitym.",
    "cp1251": "Млечный Путь содержит сотни миллиардов звёзд, и наше Солнце лишь одна из них.",
    "cp1253": "Ο Γαλαξίας μας περιέχει εκατοντάδες δισεκατομμύρια αστέρια.",  # noqa: RUF001
    "cp932": "天の川には数千億の星があり、太陽はそのひとつにすぎません。",
    "gb18030": "银河系中有数千亿颗恒星。我们的太阳只是其中的一个。",
    "utf-16": "Ἀστήρ ★",
}


def saved(path, text, encoding="utf-8"):
    path.write_text(text, encoding, newline="\r\n")
    return path


def test_srt(tmp_path):
    subtitles, first = read_subtitles(saved(tmp_path / "a.srt", SRT)), "Mars & Venus\nx < 3 and y > 2"
    shown = [subtitles.text_at(seconds) for seconds in (0.99, 1, 2.2, 2.5, 3, 3600.5)]
    assert shown == ["", first, f"{first}\n1969", "1969", "", "Late"]


def test_control_characters_never_reach_the_dome(tmp_path):
    path = saved(tmp_path / "a.srt", "0:01.0 --> 0:02.0\n\x1b[32mMars\x1b[0m\x07")
    assert read_subtitles(path).text_at(1) == "Mars"


def test_webvtt(tmp_path):
    assert read_subtitles(saved(tmp_path / "a.vtt", VTT)).cues == [(1, 2, "Look up"), (3, 4, "<end>")]


@pytest.mark.parametrize("encoding", SAYINGS)
def test_encodings_are_detected(tmp_path, encoding):
    path = saved(tmp_path / "a.srt", f"1\n00:00:01,000 --> 00:00:02,000\n{SAYINGS[encoding]}\n", encoding)
    assert read_subtitles(path).text_at(1) == SAYINGS[encoding]


def test_a_stray_byte_does_not_spoil_utf8(tmp_path):
    (path := tmp_path / "a.srt").write_bytes("0:01.0 --> 0:02.0\nGröße, café, née ".encode() + b"\x92")
    assert read_subtitles(path).text_at(1).startswith("Größe, café")


def test_a_named_encoding_or_language_decides(tmp_path):
    text = "0:01.0 --> 0:02.0\nčas"
    assert read_subtitles(saved(tmp_path / "a.srt", text, "cp1250"), "cp1250").text_at(1) == "čas"
    assert read_subtitles(saved(tmp_path / "a.cs.srt", text, "cp1250")).text_at(1) == "čas"
    with pytest.raises(DomeplayerError, match="no encoding"):
        read_subtitles(tmp_path / "a.srt", "hex")


def test_a_broken_cue_is_left_out_and_named(tmp_path, caplog):
    subtitles = read_subtitles(saved(tmp_path / "a.srt", SRT.replace("00:00:03,000", "soon")))
    assert [cue.start_s for cue in subtitles.cues] == [1, 3600.5]
    assert "1969" not in subtitles.text_at(1) and "line 7" in caplog.text


@pytest.mark.parametrize("text", [SRT, VTT], ids=["srt", "vtt"])
def test_fuzzing_gives_only_clean_errors(tmp_path, text):
    fuzz(lambda path: read_subtitles(path).text_at(1.5), tmp_path / "a.srt", text, 150)
