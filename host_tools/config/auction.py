"""The rule that ties the options of [auction] together."""

from typing import Any

from host_tools.config.table import Table


def settle_yaw(table: Table, auction: dict[str, Any]) -> None:
    """`yaw` stays in a config only where it has an effect, since an older robot refuses it."""
    is_paper = auction["policy"] == "paper"
    if table.values.get("yaw") == "bearing" and not is_paper:
        cause = 'yaw = "bearing" goes only with policy = "paper". Add that, or remove this'
        raise table.error("yaw", cause)
    if auction.get("yaw") != "bearing" or not is_paper:
        auction.pop("yaw", None)
