"""The two forms of argument that most commands share."""


def switched(current: bool, on: bool | None) -> bool:
    """A switch with no `on` toggles."""
    return not current if on is None else on


def adjusted(current: float, to: float | None, by: float, low: float, high: float) -> float:
    return round(max(low, min((current if to is None else to) + by, high)), 6)
