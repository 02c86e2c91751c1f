"""What a sound reading looks like, for each kind of sensor. Every reading is a row of numbers."""

from math import isfinite

from onboard.parameters import FLOAT_BITS, REACH

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.config import SensorSpec
    from onboard.snapshot import Reading

_SIZES = {"gps": 3, "encoders": 2, "bumper": 2, "imu": 1, "battery": 1}
MAX_VALUES = 4096  # In one reading.
_RANGES = {"encoders": (0, 0xFFFF), "battery": (0, 1), "imu": (-35, 35)}  # Gyros reach 35 rad/s.
_RANGES["probe"] = (-1_000_000, 1_000_000)
# Eastings that begin with their zone's number reach 61,000 km.
_RANGES["gps"] = (-REACH, REACH) if FLOAT_BITS == 32 else (-100_000_000, 100_000_000)
_MOST_HEADING = 1_000_000  # Radians. A driver need not wrap it.
_ROUNDING = 1.001  # A driver's `range` may be a little over the file's.
_MOST_PAN = 7  # Radians.
# Metres and radians of commanded motion over which a reading must change.
_TRAVEL, _TURN, _GYRO_TURN, _BUMPER_TRAVEL = 0.1, 0.5, 0.3, 0.15
_MANY, _KEEN = 8, 4  # Echoes, and the times less travel that they need.


def count_change(now: float, before: float) -> float:
    """Encoders count in 16 bits and wrap, in either direction."""
    return (now - before + 0x8000) % 0x10000 - 0x8000


def blob_size(camera: "SensorSpec") -> int:
    return 3 + len(camera.get("features", ()))


def reading_size(spec: "SensorSpec") -> "int | None":
    """None where it varies, as a camera's does with what it sees."""
    return spec.get("beams") or spec.get("values") or _SIZES.get(spec["kind"])


def echoes_in(spec: "SensorSpec", reading: "Reading") -> "Reading | None":
    """A ranger's reading, with `range` for every way in which drivers say "no echo".

    None if it has several beams and all are 0 or NaN, which is what a dead one gives.
    """
    least, reach = spec.get("min_range", 0), spec["range"]
    try:
        if isfinite(sum(reading)) and min(reading) > least:
            return reading
        echoes, is_dead = [], len(reading) > 1
        for r in reading:
            is_dead = is_dead and not (r > 0 or (r < 0 and isfinite(r)))
            echoes.append(r if isfinite(r) and (r < 0 or r >= (least or 1e-9)) else reach)
        return None if is_dead else tuple(echoes)
    except (TypeError, ValueError, OverflowError):
        return reading  # It has a flaw.


def flaw(spec: "SensorSpec", reading: "Reading") -> "str | None":
    """Why no working sensor of this kind could have given this reading."""
    kind, count = spec["kind"], len(reading)
    if kind in _RANGES and count == _SIZES.get(kind):  # Most readings take this short way.
        least, most = _RANGES[kind]
        try:
            for value in reading:
                if not least <= value <= most:
                    break
            else:
                if kind != "gps" or abs(reading[2]) <= _MOST_HEADING:
                    return None
        except (TypeError, ValueError):
            pass
    size = reading_size(spec)
    if size:
        fits = count == size
    else:
        fits = count % blob_size(spec) == 1 if kind == "camera" else count <= MAX_VALUES
    if not fits:
        return "a reading of the wrong length"
    try:
        for value in reading:
            if not isfinite(value):
                return "a reading that is not finite"
    except (TypeError, OverflowError):
        return "a reading that is not numbers"
    if kind == "gps":  # A sound one took the short way.
        return "a reading out of range" + " for 32-bit floats" * (FLOAT_BITS == 32)
    return None if _in_range(kind, spec, reading) else "a reading out of range"


def _in_range(kind: str, spec: "SensorSpec", reading: "Reading") -> bool:
    if kind == "camera":
        for i in range(1, len(reading), blob_size(spec)):
            if not (
                reading[i] in range(len(spec["colors"]))
                and abs(reading[i + 1]) <= spec["fov"]
                and 0 <= reading[i + 2] <= 2 * spec["range"]
            ):
                return False
        return abs(reading[0]) <= _MOST_PAN
    if kind == "bumper":
        return reading[0] in (0, 1) and reading[1] in (0, 1)
    bounds = (0, spec["range"] * _ROUNDING) if kind == "ranger" else _RANGES.get(kind)
    if bounds:
        least, most = bounds
        for value in reading:
            if value < least or value > most:
                return False
    return True


def is_rich(spec: "SensorSpec", reading: "Reading") -> bool:
    """Whether a ranger has so many echoes that any motion at all must change one."""
    return spec["kind"] == "ranger" and sum(r < spec["range"] for r in reading) >= _MANY


def should_change(spec: "SensorSpec", reading: "Reading", travel: float, turn: float) -> bool:
    """Whether a reading cannot truly have stayed the same over this much commanded motion.

    Encoders can, in a stall. traction.py judges those.
    """
    kind = spec["kind"]
    if kind == "imu":
        return turn > _GYRO_TURN
    if kind == "bumper":
        return travel > _BUMPER_TRAVEL and any(reading)
    if kind == "ranger":  # An empty room looks the same from everywhere.
        seeing = min(reading) < spec["range"]
        travel *= _KEEN if is_rich(spec, reading) else 1
    else:
        seeing = kind == "gps" or (kind == "camera" and len(reading) > 1)
    return seeing and (travel > _TRAVEL or turn > _TURN)
