"""How a head tracker, calibration or a preview joins in, without the player knowing of them."""

from domeplayer.render.scene import Scene


class Extension:
    """Its `@command` methods join the command table. All but `close` are called on the render thread."""

    @property
    def is_moving(self) -> bool:
        """True keeps `adjust` being called at the display's rate, also while the film stands still."""
        return False

    def adjust(self, scene: Scene, wall_s: float) -> Scene:
        """The last word on the scene, just before it is drawn. An equal scene is not drawn again."""
        return scene

    def presented(self, wall_s: float) -> None:
        """The picture has just been swapped onto the screen."""

    def help_lines(self) -> list[str]:
        """Live lines for the foot of the help page."""
        return []

    def state(self) -> dict[str, object]:
        """Added to the player's state. Any thread may ask."""
        return {}

    def alerts(self) -> list[tuple[str, str]]:
        """What is wrong, each as its kind and its text. Any thread may ask."""
        return []

    def stats(self) -> dict[str, object]:
        """Added to the --stats file."""
        return {}

    def close(self) -> None:
        """Called once, however the show ends."""
