"""Commands for a rig of several projectors."""

from dataclasses import replace
from typing import Annotated

from domeplayer.errors import UsageError
from domeplayer.fields import Between
from domeplayer.playback.commands.table import CommandError, command
from domeplayer.playback.commands.values import switched
from domeplayer.playback.extension import Extension
from domeplayer.playback.player import Player
from domeplayer.rig.rig import Projector

_Gain = Annotated[float, Between(0, 4)]


class ProjectorCommands(Extension):
    def __init__(self, player: Player) -> None:
        self._player, self._picture = player, player.picture

    @command
    def black_lift(self, on: bool | None = None) -> None:
        """Lift black to an even level, where the rig can. Turn it off for a star field."""
        scene = self._picture.scene
        self._picture.scene = replace(scene, lift_black=switched(scene.lift_black, on))

    @command
    def trim(
        self,
        projector: str,
        red: _Gain | None = None,
        green: _Gain | None = None,
        blue: _Gain | None = None,
        gamma: Annotated[float, Between(0.2, 5)] | None = None,
    ) -> None:
        """Set one projector's own gain and gamma, to match the others."""
        scene, rig = self._picture.scene, self._picture.setup.rig
        if rig is None:
            raise CommandError("There is no rig, so there is no projector to trim. Use gain and gamma.")
        try:
            name = rig.select([projector]).projector.name
        except UsageError as error:
            raise CommandError(str(error)) from None
        if name not in (each.name for each in rig.chosen):
            raise CommandError(f"Projector {name} is not being played. Start without --projector.")
        now = next((each for each in scene.projectors if each.name == name), scene)
        red, green, blue = (
            old if new is None else new for old, new in zip(now.gain, (red, green, blue), strict=True)
        )
        trimmed = replace(now, gain=(red, green, blue), gamma=gamma or now.gamma)
        if isinstance(trimmed, Projector):
            trimmed = replace(
                scene, projectors=tuple(trimmed if each is now else each for each in scene.projectors)
            )
        self._picture.scene = trimmed

    def state(self) -> dict[str, object]:
        scene, projectors = self._picture.scene, []
        for own in scene.projectors or (scene,):
            if isinstance(output := own if isinstance(own, Projector) else own.output, Projector):
                projectors.append({"name": output.name, "gain": list(own.gain), "gamma": own.gamma})
        can_lift = any(each.lifts_black for each in scene.whole_rig)
        return {"projectors": projectors, "black_lift": scene.lift_black if can_lift else None}


def keys_to_save(player: Player) -> dict[str, object]:
    """Each projector's gamma, gain and display as they now stand, for `update_rig`."""
    rig, changes = player.picture.setup.rig, dict[str, object]()
    for output in player.outputs if rig else ():
        for scene in output.own_part(player.picture.scene).split():
            if rig and isinstance(scene.output, Projector):
                gamma, gain = min(max(scene.gamma, 0.2), 5), [min(part, 4) for part in scene.gain]
                own: dict[str, object] = {"projector.gamma": gamma, "projector.gain": gain}
                if display := output.window.display_name:
                    own["projector.display"] = display
                changes |= rig.select([scene.output.name]).addressed(own)
    return changes
