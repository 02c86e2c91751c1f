"""Where a ranger's beams point: each covers an equal share of its field, from right to left."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any


def spacing_of(spec: "Mapping[str, Any]") -> float:
    spacing: float = spec["fov"] / spec["beams"]
    return spacing


def edge_of(spec: "Mapping[str, Any]") -> float:
    edge: float = spec["facing"] - spec["fov"] / 2
    return edge


def bearing_of(spec: "Mapping[str, Any]", beam: int) -> float:
    return edge_of(spec) + (beam + 0.5) * spacing_of(spec)
