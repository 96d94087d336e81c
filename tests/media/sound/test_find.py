from fractions import Fraction

import pytest

from domeplayer.errors import DomeplayerError
from domeplayer.media.options import OpenOptions
from domeplayer.media.sound.find import PARTLY_SILENT, SILENT, find_sound, sound_paths
from tests.support.basics import ffmpeg
from tests.support.sounds import RATE, pitches, read_all, tone, write_wav

SURROUND = ("FL", "FR", "FC", "LFE", "BL", "BR")
SIX = "L,R,C,LFE,Ls,Rs"


def stems(folder, pattern, words=SIX):
    return [
        write_wav(folder / pattern.format(word, number=number), tone(400 * number))
        for number, word in enumerate(words.split(","), 1)
    ]


def find(media, kind="sequence", fps=30, **options):
    if kind == "sequence":
        media.mkdir(parents=True, exist_ok=True)
    return find_sound(media, kind, OpenOptions(**options), 0.0, Fraction(fps))


@pytest.mark.parametrize(
    ("pattern", "words", "layout"),
    [
        ("Audio/Show_{}.wav", SIX, SURROUND),
        ("AUDIO/Anything 30fps {}.WAV", "Left,Right,Ctr,Sub,Left Surround,Right Surround", SURROUND),
        ("Audio/Plan C_0{number}_{}_48k.wav", SIX, SURROUND),
        ("Show_5.1.{}.wav", SIX, SURROUND),
        ("{}.wav", "L,R", ("FL", "FR")),
        ("Audio/x_{}.wav", f"{SIX},Lss,Rss,T", (*SURROUND, "SL", "SR", "TC")),
        ("Audio/x_{}.wav", "L,R,C,LFE,Lrs,Rrs,Ls,Rs", (*SURROUND, "SL", "SR")),
    ],
)
@pytest.mark.parametrize("named", ["Show", "Show/Frames"])
def test_each_stem_reaches_its_channel(tmp_path, pattern, words, layout, named):
    paths = stems(tmp_path / "Show", pattern, words)
    paths[0].with_name(f"._{paths[0].name}").write_bytes(b"junk")
    sound, _ = find(tmp_path / named)
    assert (sound.layout, sound_paths(sound)) == (layout, tuple(paths))
    assert pitches(read_all(sound, rate=44100), 44100) == [400 * (n + 1) for n in range(len(layout))]


def test_frame_rate_then_surround_decide(tmp_path):
    for rate in ("29.97fps", "30"):
        stems(tmp_path / "Audio" / rate / "Surround", "Show_{}.wav")
        write_wav(tmp_path / "Audio" / rate / "Stereo" / "Show_Stereo.wav", tone(100), tone(100))
    for fps, folder in ((30, "30"), (Fraction(30000, 1001), "29.97fps")):
        sound, _ = find(tmp_path / "Frames", fps=fps)
        assert sound_paths(sound)[0].parent == tmp_path / "Audio" / folder / "Surround"
    assert find(tmp_path / "Frames", fps=24)[0] is None


@pytest.mark.parametrize("patterns", [("Show_EN_{}.wav", "Show_DE_{}.wav"), ("en/a_{}.wav", "de/a_{}.wav")])
def test_an_ambiguous_set_is_named(tmp_path, patterns):
    firsts = [stems(tmp_path / "Audio", pattern, "L,R")[0] for pattern in patterns]
    sound, (note,) = find(tmp_path / "Frames")
    assert sound is None
    assert all(str(first) in note for first in firsts) and note.endswith(SILENT)
    with pytest.raises(DomeplayerError, match="more than one"):
        find(tmp_path / "Frames", audio=(tmp_path / "Audio",))


@pytest.mark.parametrize(("name", "kind"), [("Mars", "sequence"), ("Mars.png", "still")])
def test_other_shows_sound_is_left_alone(tmp_path, name, kind):
    for pattern in ("Mars 2_{}.wav", "Audio/Venus_{}.wav", "{}.wav", "Mars/interview {}.wav"):
        stems(tmp_path, pattern, "L,R")
    assert find(tmp_path / name, kind)[0] is None
    own = stems(tmp_path, "Audio/mars_{}.wav", "L,R")
    assert sound_paths(find(tmp_path / name, kind)[0]) == tuple(own)


def test_a_film_prefers_its_own_track(tmp_path):
    paths = stems(tmp_path, "Mars_{}.wav", "L,R")
    picture = ("-f", "lavfi", "-i", "color=s=16x16:d=0.25")
    ffmpeg(*picture, tmp_path / "Mars_4K.mp4")
    ffmpeg(*picture, "-i", paths[0], film := tmp_path / "Mars.mp4")
    assert sound_paths(find(tmp_path / "Mars_4K.mp4", "film")[0]) == tuple(paths)
    own, _ = find(film, "film")
    assert (own.path, own.stream_index, own.in_film) == (film, 1, True)
    assert find(film, "film", no_audio=True) == (None, ())
    assert find(film, "film", audio=tuple(paths))[0].layout == ("FL", "FR")


def test_a_short_stem_falls_silent(tmp_path):
    left = write_wav(tmp_path / "a_L.wav", tone(400, 0.5))
    right = write_wav(tmp_path / "a_R.wav", tone(800, 0.25, 44100), tone(800, 0.25, 44100), rate=44100)
    samples = read_all(find(tmp_path / "x", audio=(right, left))[0])
    assert samples.shape == (RATE // 2, 2)
    assert pitches(samples) == [400, 800]
    assert not samples[RATE // 4 :, 1].any()


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["a_L.wav", "b_L.wav"], "one speaker"),
        (["a_L.wav", "b.wav"], "which speaker"),
        (["a.wav"], "cannot read"),
    ],
)
def test_wrong_audio_options(tmp_path, names, message):
    with pytest.raises(DomeplayerError, match=message):
        find(tmp_path, audio=tuple(tmp_path / name for name in names))


def test_a_broken_stem_does_not_stop_the_pictures(tmp_path):
    stems(tmp_path / "Audio", "a_{}.wav", "L,R")[1].write_bytes(b"")
    sound, (note,) = find(tmp_path / "Frames")
    assert sound is None and "a_R.wav" in note


def test_one_stem_stands_for_its_set(tmp_path):
    paths = stems(tmp_path, "Show_{}.wav")
    assert sound_paths(find(tmp_path / "Other", audio=(paths[1],))[0]) == tuple(paths)


def test_a_centre_in_two_languages_is_named_and_not_guessed(tmp_path):
    stems(tmp_path / "Show" / "Audio", "Show_{}.wav", "L,R,C_English,C_German,LFE,Ls,Rs")
    sound, notes = find(tmp_path / "Show")
    assert "FC" not in sound.layout
    assert "Show_C_English.wav or Show_C_German.wav" in notes[-1] and notes[-1].endswith(PARTLY_SILENT)


@pytest.mark.parametrize("is_tagged", [True, False])
def test_a_master_with_a_track_for_each_speaker(tmp_path, is_tagged):
    inputs = [part for path in stems(tmp_path / "parts", "{}.wav") for part in ("-i", path)]
    for index, speaker in enumerate(SURROUND):
        inputs += ["-map", index, *[f"-filter:a:{index}", f"pan={speaker}|c0=c0"] * is_tagged]
    ffmpeg(*inputs, "-c:a", "pcm_s16le", tmp_path / "master.mov")
    sound, notes = find(tmp_path / "master.mov", "film")
    if is_tagged:
        assert sound.layout == SURROUND
        assert pitches(read_all(sound)) == [400, 800, 1200, 1600, 2000, 2400]
    assert notes[-1].endswith(PARTLY_SILENT) != is_tagged


def test_a_stem_that_was_cut_short_is_damage(tmp_path):
    centre = stems(tmp_path / "Show", "Show_{}.wav")[2]
    centre.write_bytes(centre.read_bytes()[:9000])
    read_all(find(tmp_path / "Show")[0], damage=(damage := []))
    assert damage == [f"{centre}: the file is cut short. Copy it again."]
