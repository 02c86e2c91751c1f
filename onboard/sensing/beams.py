"""Where a ranger's beams point: each covers an equal share of its field, from right to left."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.config import SensorSpec


def mount_of(spec: "SensorSpec") -> "Sequence[float]":
    """Where its ranges are measured from: ahead of the robot's center, and to its left."""
    return spec.get("at") or (0.0, 0.0)


def spacing_of(spec: "SensorSpec") -> float:
    spacing: float = spec["fov"] / spec["beams"]
    return spacing


def edge_of(spec: "SensorSpec") -> float:
    edge: float = spec["facing"] - spec["fov"] / 2
    return edge


def bearing_of(spec: "SensorSpec", beam: int) -> float:
    return edge_of(spec) + (beam + 0.5) * spacing_of(spec)
