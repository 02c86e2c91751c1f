"""Typed, range-checked options: a behavior's parameters, and every key of a robot file.

Each function declares one. Leave out `default` to make it required; None makes it optional.
They are annotated with the type of the value that a behavior finds in their place.
"""

from math import isfinite

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping, Sequence
    from typing import Any

__all__ = ["flag", "integer", "number", "point", "points", "text"]

REQUIRED: "Any" = object()
_LARGEST = 1e9  # Keeps squares finite, even in a board's 32-bit floats.
REACH = 4096  # Metres from zero within which 32-bit floats step by a quarter of a millimetre.
FLOAT_BITS = 32 if float(1 << 24 | 1) == float(1 << 24) else 64


class Parameter:
    """It keeps a shared function and that function's limits: closures would cost a board dearly."""

    def __init__(
        self, default: object, check: "Callable[..., Any]", limits: "Sequence[Any]"
    ) -> None:
        self.rule = (check, limits)
        self.default = default if default is REQUIRED or default is None else self.check(default)

    @property
    def required(self) -> bool:
        return self.default is REQUIRED

    def check(self, value: object) -> "Any":
        """Return the value in its usual form, or raise ValueError."""
        return self.rule[0](value, *self.rule[1])


def declare(default: object, check: "Callable[..., Any] | None" = None, *limits: object) -> "Any":
    """Without a check, any value will do."""
    return Parameter(default, check or _check_nothing, limits)


def _check_nothing(value: object) -> object:
    return value


def refusal(wanted: str, value: object) -> ValueError:
    shown = f'"{value}"' if isinstance(value, str) else repr(value)
    if isinstance(value, bool):
        shown = shown.lower()
    return ValueError(f"must be {wanted}, not {shown if len(shown) < 60 else shown[:57] + '...'}")


def _is_number(value: "Any") -> bool:
    if isinstance(value, bool) or not isinstance(value, (int, float)):
        return False
    return abs(value) <= _LARGEST and isfinite(value)


def _check_number(
    value: "Any", whole: bool, above: "float | None", least: "float | None", most: "float | None"
) -> float:
    if isinstance(value, bool) or not isinstance(value, int if whole else (int, float)):
        raise refusal("a whole number" if whole else "a number", value)
    if not whole and not _is_number(value):
        raise refusal("a number between -1e9 and 1e9", value)
    if above is not None and value <= above:
        raise refusal(f"above {above:g}", value)
    if least is not None and value < least:
        raise refusal(f"at least {least:g}", value)
    if most is not None and value > most:
        raise refusal(f"at most {most:g}", value)
    return value if whole else float(value)


def number(
    default: "float | None" = REQUIRED,
    *,
    above: "float | None" = None,
    least: "float | None" = None,
    most: "float | None" = None,
) -> float:
    declared: float = declare(default, _check_number, False, above, least, most)
    return declared


def integer(
    default: "int | None" = REQUIRED, *, least: "int | None" = None, most: "int | None" = None
) -> int:
    declared: int = declare(default, _check_number, True, None, least, most)
    return declared


def _check_flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise refusal("true or false", value)
    return value


def flag(default: "bool | None" = REQUIRED) -> bool:
    declared: bool = declare(default, _check_flag)
    return declared


def _check_text(value: object, among: "Sequence[str] | None") -> str:
    if among is not None and value not in among:
        raise refusal("one of " + ", ".join(f'"{word}"' for word in among), value)
    if not isinstance(value, str) or not value:
        raise refusal("some text in quotes", value)
    return value


def text(default: "str | None" = REQUIRED, *, among: "Sequence[str] | None" = None) -> str:
    declared: str = declare(default, _check_text, among)
    return declared


def _are_numbers(value: object, count: int) -> bool:
    return isinstance(value, (list, tuple)) and len(value) == count and all(map(_is_number, value))


def check_numbers(value: "Any", *names: str) -> "tuple[float, ...]":
    if not _are_numbers(value, len(names)):
        raise refusal("[" + ", ".join(names) + "], in numbers", value)
    if FLOAT_BITS == 32 and names[0] == "x" and max(map(abs, value[:2])) > REACH:
        raise ValueError(
            'is too far out for 32-bit floats. Give the robot file "near", and use the newest tools'
        )
    return tuple(map(float, value))


def point(default: "tuple[float, float] | None" = REQUIRED) -> "tuple[float, float]":
    declared: tuple[float, float] = declare(default, check_numbers, "x", "y")
    return declared


def points(
    default: "Sequence[tuple[float, float]] | None" = REQUIRED,
) -> "Sequence[tuple[float, float]]":
    def check(value: object) -> "tuple[tuple[float, ...], ...]":
        if isinstance(value, (list, tuple)) and value and all(_are_numbers(p, 2) for p in value):
            return tuple(check_numbers(item, "x", "y") for item in value)
        raise refusal("a list of points, such as [[0, 0], [2, 1]]", value)

    declared: Sequence[tuple[float, float]] = declare(default, check)
    return declared


def checked(name: str, value: object, parameter: "Any") -> "Any":
    """Check one argument, and name it in the error."""
    try:
        return parameter.check(value)
    except ValueError as error:
        raise ValueError(f"{name} {error}") from None


def check_options(given: object, schema: "Mapping[str, Any]") -> "dict[str, Any]":
    """Every option of `schema`, with defaults for those that are absent or None."""
    if not isinstance(given, dict):
        raise ValueError("expected a table of options")
    for key in sorted(given):
        if key not in schema:
            raise ValueError(f'there is no option "{key}"')
    values = {}
    for key in sorted(schema):
        if given.get(key) is not None:
            values[key] = checked(key, given[key], schema[key])
        elif schema[key].required:
            raise ValueError(f'"{key}" is needed')
        else:
            values[key] = schema[key].default
    return values


def label(default: "str | None" = REQUIRED) -> "Any":
    """A name that a user chooses."""

    def check(value: object) -> str:
        if isinstance(value, str) and 0 < len(value) <= 100:  # noqa: SIM102
            if not any(c < " " or "\x7f" <= c <= "\x9f" for c in value):
                return value
        raise refusal("1 to 100 printable characters", value)

    return declare(default, check)


def names(default: object = ()) -> "Any":
    """A list of names, or one name alone."""

    def check(value: "Any") -> "list[str]":
        items = [value] if isinstance(value, str) else value
        if not isinstance(items, (list, tuple)) or not all(isinstance(i, str) and i for i in items):
            raise refusal("a name in quotes, or a list of them", value)
        return list(items)

    return declare(default, check)


def parameters_of(kind: type) -> "dict[str, Parameter]":
    members = {name: getattr(kind, name, None) for name in dir(kind) if name[0] != "_"}
    return {name: member for name, member in members.items() if isinstance(member, Parameter)}


def name_of(kind: type) -> str:
    """What files call a class: GoTo is go_to, and LEDBlink is led_blink."""
    word = kind.__name__
    name = ""
    for i, letter in enumerate(word):
        follows_word = i > 0 and word[i - 1] != "_"
        if follows_word and letter.isupper():
            name += "_" if not word[i - 1].isupper() or word[i + 1 : i + 2].islower() else ""
        name += letter.lower()
    return name
