"""What the player tells of itself, to remotes and to the preview. Any thread may ask."""

import math

from domeplayer.playback.player import Player


def alerts(player: Player) -> list[str]:
    """What is wrong with the show, for as long as it is."""
    found = []
    for window in (output.window for output in player.outputs):
        if window.is_waiting:
            found.append(f"Waiting for display {window.display_name}")
        if window.display_name and not window.is_fullscreen:
            found.append("The show is off its display. Press F")
    if player.is_stuck:
        found.append("The display has stopped taking pictures")
    if player.transport.sound.lacks_device:
        found.append("No sound device")
    if failed := sorted(player.transport.playlist.failures):
        found.append(f"Cannot play item {', '.join(str(index + 1) for index in failed)}")
    return found


def state(player: Player) -> dict[str, object]:
    transport, picture = player.transport, player.picture
    item, out_s = transport.item, transport.out_s
    values: dict[str, object] = {
        "paused": transport.paused,
        "position": round(transport.position_s, 4),
        "duration": round(out_s, 4) if math.isfinite(out_s) else None,
        "seeking": transport.is_cueing,
        "holding": transport.is_holding,
        "ended": transport.ended,
        "standby": picture.standby,
        "item": transport.index + 1 if item else 0,
        "title": item.title if item else "",
        "next": following.title if (following := transport.following) else None,
        "playlist": [item.title for item in transport.playlist.items],
        "loop": transport.playlist.loop,
        "volume": transport.sound.volume,
        "muted": transport.sound.muted,
        "audio_offset": round(transport.sound.offset_s, 4),
        "blackout": picture.blacked_out,
        "grid": picture.scene.grid,
        "subtitles": picture.subtitles_on,
        "view": picture.view,
        "turn": picture.scene.turn._asdict(),
        "eye": list(player.scene.eye),
        "gamma": picture.scene.gamma,
        "gain": list(picture.scene.gain),
        "fullscreen": player.window.is_fullscreen,
        "alerts": alerts(player),
        "frames_shown": transport.frames_shown,
        "frames_dropped": transport.frames_dropped,
    }
    for extension in player.extensions:
        values |= extension.state()
    return values
