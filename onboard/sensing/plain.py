"""Makes what a user's percept holds fit for the link and for formulas, whatever it is."""

from math import isfinite

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

_MOST_VALUES, _LONGEST_TEXT, _DEEPEST = 64, 60, 4


def plain_value(value: "Any") -> "bool | float | str | None":
    """None for what is no truth, text or finite number."""
    if value is None or isinstance(value, (bool, str)):
        return value
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    return (value if isinstance(value, int) else number) if isfinite(number) else None


def plain_table(table: "Mapping[str, Any]") -> "dict[str, Any]":
    """Cut short where it would not fit a frame."""
    room = [_MOST_VALUES]

    def plain(value: "Any", depth: int) -> "Any":
        room[0] -= 1
        if depth < _DEEPEST and isinstance(value, dict):
            keys = sorted(value, key=str)[: max(0, room[0])]
            return {str(key)[:_LONGEST_TEXT]: plain(value[key], depth + 1) for key in keys}
        if depth < _DEEPEST and isinstance(value, (list, tuple)):
            return [plain(item, depth + 1) for item in value[:_MOST_VALUES] if room[0] > 0]
        value = plain_value(value)
        if isinstance(value, float):
            return round(value, 4)
        return value[:_LONGEST_TEXT] if isinstance(value, str) else value

    shown: dict[str, Any] = plain(dict(table), 0)
    return shown
