"""Finds the sound that goes with a film, a still or a folder of frames."""

from fractions import Fraction
from pathlib import Path

from domeplayer.errors import DomeplayerError
from domeplayer.media.clip import Sound
from domeplayer.media.notes import SoundFault
from domeplayer.media.options import OpenOptions
from domeplayer.media.sound.channels import SPEAKER_ORDER, speakers_named
from domeplayer.media.sound.sidecars import Mix, group_mixes, mixes_of, show_name, sound_files, split_stem
from domeplayer.media.sound.stems import Stems
from domeplayer.media.sound.track import Track, as_speaker, open_track

SILENT = "It plays without sound."
PARTLY_SILENT = "Part of the sound is left out."
_SURROUND_COUNT = 6
_MOST_NAMED = 6


def find_sound(
    media: Path, kind: str, options: OpenOptions, first_frame_s: float, fps: Fraction | None
) -> tuple[Sound | None, tuple[str, ...]]:
    """The sound, and notes for the user. Only sound that was asked for can stop the media from opening."""
    if options.no_audio:
        return None, ()
    if options.audio:
        return _best(_given(options.audio), fps, options.audio_track)
    try:
        if kind == "film" and (track := open_track(media, options.audio_track, first_frame_s)):
            return (track, ()) if options.audio_track else _of_several(track, first_frame_s)
        mixes, others = mixes_of(media, kind == "sequence")
        if mixes:
            return _best(mixes, fps, None)
    except DomeplayerError as error:
        if options.audio_track:
            raise
        return None, (SoundFault(f"{error} {SILENT}"),)
    if others and kind != "still":
        return None, (f"{media}: {_listed(others)} has another name, so it is not played. --audio plays it.",)
    return None, ()


def sound_paths(sound: Sound | None) -> tuple[Path, ...]:
    """The files that it reads, which no output may replace."""
    tracks = sound.tracks if isinstance(sound, Stems) else (sound,)
    return tuple(track.path for track in tracks if isinstance(track, Track))


def _of_several(track: Track, first_frame_s: float) -> tuple[Sound, tuple[str, ...]]:
    """A master may keep each speaker in a track of its own."""
    layouts = track.tagged_layouts
    speakers = [layout[0] for layout in layouts if len(layout) == 1 and layout[0] in SPEAKER_ORDER]
    if len(layouts) == 1:
        return track, ()
    if len(set(speakers)) == len(layouts):
        tracks = [open_track(track.path, str(number + 1), first_frame_s) for number in range(len(layouts))]
        stems = Stems(map(as_speaker, filter(None, tracks), speakers))
        return stems, (f"Sound: a track for each speaker ({' '.join(stems.layout)}).",)
    if len(layouts) >= _SURROUND_COUNT and all(len(layout) == 1 for layout in layouts):
        return track, (
            SoundFault(
                f"{track.path}: its {len(layouts)} mono tracks do not name their speakers, so only one is "
                f"heard. Export them as stems, or choose one with --audio-track. {PARTLY_SILENT}"
            ),
        )
    return track, (f"Sound: one of {len(layouts)} tracks. --audio-track chooses another.",)


def _given(paths: tuple[Path, ...]) -> list[Mix]:
    if len(paths) == 1 and paths[0].is_dir():
        if mixes := group_mixes(sound_files(paths[0])):
            return mixes
        raise DomeplayerError(f"{paths[0]}: there is no sound file in this folder. Check the path.")
    if len(paths) == 1:  # One stem stands for its set.
        sets = [mix for mix in group_mixes(sound_files(paths[0].parent, 0)) if paths[0] in mix.files]
        return sets or [Mix(paths, (), paths[0].stem.lower())]
    words = []
    for path in paths:
        if not (stem := split_stem(path)):
            raise DomeplayerError(
                f"{path}: its name does not say which speaker it is for. "
                "End it in _L, _R, _C, _LFE, _Ls or _Rs."
            )
        words.append(stem[0])
    speakers = speakers_named(words)
    for index, speaker in enumerate(speakers):
        if (earlier := speakers.index(speaker)) < index:
            raise DomeplayerError(f"{paths[earlier]} and {paths[index]} are for one speaker. Leave one out.")
    return [Mix(paths, speakers, "")]


def _best(mixes: list[Mix], fps: Fraction | None, track: str | None) -> tuple[Sound, tuple[str, ...]]:
    """Of one mix's versions, the frame rate decides, then the most channels. Nothing else is guessed."""
    mixes = [mix for mix in mixes if mix.suits(fps)] or [mix for mix in mixes if mix.fps is None] or mixes
    if len({(show_name(mix.name), mix.fps) for mix in mixes}) > 1:
        raise _ambiguous(mixes)
    opened = [(_open(mix, track), mix) for mix in mixes]
    most = max(len(sound.layout) for sound, _ in opened)
    widest = [(sound, mix) for sound, mix in opened if len(sound.layout) == most]
    if len(widest) > 1:
        raise _ambiguous([mix for _, mix in widest])
    sound, mix = widest[0]
    notes = [f"Sound: {mix.label} ({' '.join(sound.layout)})."]
    if fps and mix.fps and not mix.suits(fps):
        notes.append(f"The sound is named for {mix.fps:g} fps, and the pictures run at {float(fps):.5g}.")
    if isinstance(sound, Stems) and sound.missing:
        notes.append(_missing_note(mix, sound.missing))
    return sound, tuple(notes)


def _missing_note(mix: Mix, speakers: list[str]) -> SoundFault:
    """A centre in two languages leaves a gap in the set, and two candidates beside it."""
    beside = (path for path in sound_files(mix.files[0].parent, 0) if path not in mix.files)
    candidates = [
        path.name for path in beside if (stem := split_stem(path)) and speakers_named(stem[:1])[0] in speakers
    ]
    cure = (
        f"It could be {' or '.join(candidates[:_MOST_NAMED])}: name each stem with an --audio of its own"
        if candidates
        else "Check the delivery, and the files' names"
    )
    return SoundFault(f"There is no stem for {' or '.join(speakers)}. {cure}. {PARTLY_SILENT}")


def _open(mix: Mix, choice: str | None) -> Sound:
    tracks = []
    for path in mix.files:
        if (track := open_track(path, None if mix.speakers else choice)) is None:
            raise DomeplayerError(f"{path}: there is no sound in this file. Check that it is the right one.")
        tracks.append(track)
    return Stems(map(as_speaker, tracks, mix.speakers)) if mix.speakers else tracks[0]


def _ambiguous(mixes: list[Mix]) -> DomeplayerError:
    return DomeplayerError(f"There is more than one sound track: {_listed(mixes)}. Choose one with --audio.")


def _listed(mixes: list[Mix]) -> str:
    return "; ".join(mix.label for mix in mixes[:_MOST_NAMED]) + ("; ..." if len(mixes) > _MOST_NAMED else "")
