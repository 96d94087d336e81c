"""A short show with one of everything, whose frames can be told apart by their colours."""

import numpy as np
from PIL import Image

from tests.support.sounds import tone, write_wav
from tests.support.studio import numbered_film

SHOW = """version = 1

[[item]]
media = "a.mp4"
in = 0.2
fade_in = 0.3
  # The inset.
  [[item.layer]]
  media = "b.mkv"
  projection = "billboard:fov=50,tilt=40"
  start = 0.3
  out = 0.3
  then = "loop"
  volume = 0

[[item]]
media = "b.mkv"
crossfade = 0.5
audio = "high.wav"
  [[item.layer]]
  media = "red.png"
  projection = "billboard:fov=30,tilt=30,pan=40"
  opacity = 0.5
  repeat = 3
  start = 0.2
  duration = 0.6
  fade_out = 0.2

[[item]]
media = "blue.png"
duration = 0.6
music = "low.wav"
subtitles = "words.srt"

[[item]]
media = "red.png"
projection = "equirect"
duration = 0.8
crossfade = 0.2
spin = 30
zoom = 0.7
music = "low.wav"
"""


def write_media(folder):
    numbered_film(folder / "a.mp4", 45, tone=True)
    numbered_film(folder / "b.mkv", 36, first=60)
    Image.new("RGB", (48, 32), "red").save(folder / "red.png")
    Image.new("RGB", (32, 32), "blue").save(folder / "blue.png")
    write_wav(folder / "high.wav", tone(1200, 1.2))
    write_wav(folder / "low.wav", np.linspace(0.1, 0.5, 24000))  # Its level tells its time.
    (folder / "words.srt").write_text("1\n00:00:00,090 --> 00:00:00,290\nThe sky is blue\n")
    (folder / "show.toml").write_text(SHOW)
    return folder / "show.toml"
