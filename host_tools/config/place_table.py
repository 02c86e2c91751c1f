"""The [places] table, and its names wherever a point is wanted. No robot ever sees a name."""

import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

from host_tools.config.table import MAX_NAMED, Table
from host_tools.files import suggest
from onboard.parameters import check_numbers, declare, refusal

Places = Mapping[str, Sequence[float]]


def check_spot(value: object) -> list[float]:
    if not isinstance(value, list | tuple) or len(value) not in (2, 3):
        raise refusal("[x, y] or [x, y, heading], in numbers", value)
    return list(check_numbers(value, *("x", "y", "heading")[: len(value)]))


def read_place_table(top: Table) -> dict[str, list[float]]:
    table = top.table("places")
    if len(table.values) > MAX_NAMED:
        raise table.error(None, f"[places] can have at most {MAX_NAMED} entries")
    for name in table.values:
        table.check_name(name, name)
    return {name: table.get(name, declare(None, check_spot)) for name in table.values}


def spelling_in(places: Places, name: str) -> str | None:
    """A Mac takes accents apart, so two names may look the same and differ."""
    if name in places:
        return name
    plain = unicodedata.normalize("NFC", name)
    return next((key for key in places if unicodedata.normalize("NFC", key) == plain), None)


def look_up(places: Places, name: str) -> list[float]:
    if (key := spelling_in(places, name)) is not None:
        return list(places[key])
    cure = "Write a point in numbers, or name it under [places] in the robot file"
    raise ValueError(f'there is no place "{name}". {suggest(name, places) if places else cure}')


def read_places_into(config: dict[str, Any], top: Table) -> None:
    """Without any, the key stays out, so that older images are equal to new ones."""
    known, own = config.get("places", {}), read_place_table(top)
    for name in own:
        if known.get(name, own[name]) != own[name]:
            cause = f'the robot file already has [places] "{name}", at {known[name]}'
            raise top.error(("places", name), cause)
    if own:
        config["places"] = known | own
