"""How a level between 0 and 1 moves, in Schoenherr and Hertzberg's model."""

_BISTABILITY = 4.0  # Per second. The paper gives no figure.


def pulled(level: float, target: float, rate: float, dt: float) -> float:
    """Their equation 12, one tick on. `rate` is per second. A long tick does not overshoot."""
    return level + min(1.0, rate * dt) * (target - level)


def polarized(level: float, dt: float) -> float:
    """Their bistable term, one tick on: a soft push away from the middle."""
    return level + min(1.0, _BISTABILITY * dt) * level * (1.0 - level) * (level - 0.5)
