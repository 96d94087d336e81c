"""A file's own sound: one of its tracks, or a track for each speaker."""

from pathlib import Path

import av

from domeplayer.media.clip import Sound
from domeplayer.media.container import open_container
from domeplayer.media.notes import SoundFault
from domeplayer.media.sound.channels import SPEAKER_ORDER
from domeplayer.media.sound.layout import PARTLY_SILENT
from domeplayer.media.sound.probe import choose_stream, probe_tracks, tagged_layout
from domeplayer.media.sound.stems import Stems
from domeplayer.media.sound.track import as_speaker

_SURROUND_COUNT = 6


def embedded_sound(
    path: Path, choice: str | None, first_frame_s: float | None
) -> tuple[Sound, tuple[str, ...]] | None:
    """The sound and notes for the user, or None if the file has none."""
    with open_container(path) as container:
        if not (streams := list(container.streams.audio)):
            return None
        chosen = choose_stream(path, streams, choice)
        mono = [] if choice else _mono_beside(chosen, streams)
        speakers = _tagged_speakers(mono)
        # Editors write each channel as a track. Compressed ones are more likely alternatives.
        are_channels = all(stream.codec_context.name.startswith("pcm_") for stream in mono)
        is_pair = not speakers and len(mono) == 2 and are_channels
        if is_pair:
            speakers = dict(zip(("FL", "FR"), mono, strict=True))
        tracks = probe_tracks(path, container, list(speakers.values()) or [chosen], first_frame_s)

    if speakers:
        stems = Stems(map(as_speaker, tracks, speakers))
        note = (
            "Sound: two mono tracks that name no speaker, as left and right. --audio-track plays one alone."
            if is_pair
            else f"Sound: a track for each speaker ({' '.join(stems.layout)})."
        )
        others = f" That is {len(tracks)} of {len(streams)} tracks." if len(tracks) < len(streams) else ""
        return stems, (note + others,)
    notes = tracks[0].notes
    if len(mono) >= (2 if are_channels else _SURROUND_COUNT):
        notes += (
            SoundFault(
                f"{path}: its {len(mono)} mono tracks do not name their speakers, so only one is "
                f"heard. Export them as stems, or choose one with --audio-track. {PARTLY_SILENT}"
            ),
        )
    elif len(streams) > 1 and not choice:
        notes += (f"Sound: one of {len(streams)} tracks. --audio-track chooses another.",)
    return tracks[0], notes


def _mono_beside(chosen: av.AudioStream, streams: list[av.AudioStream]) -> list[av.AudioStream]:
    """If it is mono, all the mono tracks that may be the other channels of its mix."""
    mono = [stream for stream in streams if len(tagged_layout(stream)) == 1]
    if chosen not in mono:
        return []
    if len(_tagged_speakers(mono)) == len(mono):  # Some editors give the language of the first alone.
        return mono
    return [stream for stream in mono if stream.language == chosen.language]


def _tagged_speakers(mono: list[av.AudioStream]) -> dict[str, av.AudioStream]:
    """The first track for each. Plain mono is tagged as the centre, so one speaker alone says nothing."""
    speakers: dict[str, av.AudioStream] = {}
    for stream in mono:
        if (speaker := tagged_layout(stream)[0]) in SPEAKER_ORDER:
            speakers.setdefault(speaker, stream)
    return speakers if len(speakers) > 1 else {}
