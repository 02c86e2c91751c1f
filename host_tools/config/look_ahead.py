"""Holds the areas in the `look_ahead` of a `choose` against its context."""

from collections.abc import Mapping
from typing import Any

from host_tools.config.table import Table
from onboard.formulas.expressions import tree_of
from onboard.missions.choose import word_for


def _results(tree: Any) -> list[Any]:
    if isinstance(tree, list) and tree[0] == "if":
        return _results(tree[2]) + _results(tree[3])
    return [tree]


def check_areas(table: Table, values: Mapping[str, Any]) -> None:
    """A misspelled area would never be reached, and nothing would say so."""
    if not isinstance(areas := values.get("look_ahead"), list):
        return
    if not values["context"]:
        cause = 'a list of areas needs a "context" whose first formula gives the present one'
        raise table.error("look_ahead", cause)
    results = _results(tree_of(values["context"][0]))
    if not any(isinstance(result, list) for result in results):
        for area in areas:
            table.refer("look_ahead", "area", area, {*map(word_for, results)})
