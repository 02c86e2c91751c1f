"""The heading of a waypoint, from an angle or a quaternion."""

import math
import re
import unicodedata
from collections.abc import Mapping

ANGLES = ("radians", "degrees")
QUATERNION = ("qw", "qx", "qy", "qz")
_ANGLE = r"(yaw|theta|heading|angle|orientation|θ)"
_DEGREES = r"(deg|degs|degree|degrees|°)"
_OFF_UNIT = 0.05  # Of a quaternion's length, from rounding.
_FULL_TURN = 6.3  # Radians, rounded up.


def column_of(title: str) -> str:
    """What a CSV column holds, by its title. A unit in brackets is dropped, except for an angle."""
    title = unicodedata.normalize("NFKC", title.replace("º", "°"))
    whole = re.sub(r"[\s_.()\[\]/-]+", " ", title.lower()).strip()
    word = re.sub(r"[(\[].*", "", title).strip().lower()
    if re.fullmatch(rf"({_ANGLE} ?(in )?)?{_DEGREES}", whole):
        return "degrees"
    if re.fullmatch(rf"{_ANGLE} ?(in )?(rad|rads|radians?)?", whole) or re.fullmatch(_ANGLE, word):
        return "radians"
    if part := re.fullmatch(r"(?:.* )?(?:q|quat|quaternion|ori|orientation) ?([wxyz])", whole):
        return "q" + part[1]
    if part := re.fullmatch(r"(?:.* )?(?:pos|position) ([xy])", whole):
        return part[1]
    return "qw" if word == "w" else word


def heading_of(values: Mapping[str, float]) -> float | None:
    """Radians, counterclockwise from the x axis."""
    if "degrees" in values:
        return math.radians(values["degrees"])
    if "radians" in values:
        if abs(angle := values["radians"]) > _FULL_TURN:
            raise ValueError(
                f"a heading of {angle:g} radians is over a full turn."
                ' If these are degrees, call the column "yaw (deg)"'
            )
        return angle
    if not values.keys() & QUATERNION:
        return None
    w, x, y, z = (values.get(part, 0.0) for part in QUATERNION)
    if not {"qw", "qz"} <= values.keys() or abs(math.hypot(w, x, y, z) - 1) > _OFF_UNIT:
        raise ValueError("a quaternion needs its z and w, and a length of 1")
    if math.hypot(x, y) > math.hypot(w, z):
        raise ValueError(
            "this quaternion turns the robot upside down. Is its w in the right place?"
        )
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
