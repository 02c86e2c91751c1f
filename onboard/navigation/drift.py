"""How far the map that the robot is drawing may have bent away from the world, where it now is.

A scan can fit that map perfectly and still be far off. The doubt grows over new ground, each mark
keeps the doubt with which it was drawn, and among old marks the robot is as sure as they are.
"""

# Per metre, times the doubt's cube root: an error in heading swings all that follows.
_GROWTH = 0.005
_SEED = 0.01  # Metres.
_SIGHT = 4.0  # Metres that the robot may be from where the marks that it sees were drawn.
_SWING = 0.3  # Metres of driving that a radian of turning is as bad as.
_SCALE = 100  # A mark keeps the root of the doubt, times this.


class Drift:
    def __init__(self) -> None:
        self.metres = 0.0

    def code(self) -> int:
        return min(255, int(_SCALE * self.metres**0.5 + 0.5))

    def move(self, travel: float, turn: float) -> None:
        self.metres = _grown(self.metres, travel + _SWING * abs(turn))

    def add(self, metres: float) -> None:
        """It has reckoned this much blindly, and what it draws next inherits that."""
        self.metres = max(self.metres, metres)

    def meet(self, code: float) -> None:
        self.metres = min(self.metres, _grown((code / _SCALE) ** 2, _SIGHT))


def _grown(metres: float, driven: float) -> float:
    growth: float = _GROWTH * (metres + _SEED) ** (1 / 3)
    return metres + growth * driven
