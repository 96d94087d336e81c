"""What the player tells of itself, to remotes and to the preview. Any thread may ask."""

import math

from domeplayer.playback.alerts import alerts
from domeplayer.playback.player import Player


def activity(player: Player) -> str:
    """What the show is doing, in a word or two."""
    transport = player.transport
    truths = {
        "No show": transport.entry is None,
        "Waiting for the display": not all(output.window.has_been_shown for output in player.outputs),
        "Ended": transport.ended,
        "Ready": player.picture.standby and transport.paused,
        "Waiting for you": transport.is_holding,
        "Paused": transport.paused,
        "Loading": transport.is_cueing,
        "Showing": math.isinf(transport.out_s),
    }
    return next((words for words, is_true in truths.items() if is_true), "Playing")


def state(player: Player) -> dict[str, object]:
    transport, picture = player.transport, player.picture
    item, out_s, wrong = transport.item, transport.out_s, alerts(player)
    values: dict[str, object] = {
        "activity": activity(player),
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
        "lengths": transport.playlist.lengths_s(),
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
        "display": player.window.display_name,
        "displays": [display.name for display in player.window.displays],
        "alerts": [alert.text for alert in wrong],
        "alert_kinds": [alert.kind for alert in wrong],
        "failures": {
            str(index + 1): str(error) for index, error in dict(transport.playlist.failures).items()
        },
        "frames_shown": transport.frames_shown,
        "frames_dropped": transport.frames_dropped,
    }
    for extension in player.extensions:
        values |= extension.state()
    return values
