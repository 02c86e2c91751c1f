"""A compiled config, for people: as a robot file again, or as what changed in it."""

import json
import re
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

from host_tools.config.table import FORMAT

_DERIVED = ("arguments", "fields", "extends")  # Of a percept.


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, Mapping) and value.keys() == {"text", "tree"}:
        return _value(value["text"])
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_pairs(value)) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    text = json.dumps(value, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in text)


def _as_written(table: Mapping[str, Any]) -> Mapping[str, Any]:
    if "do" in table and isinstance(table.get("arguments"), Mapping):
        return {**{key: v for key, v in table.items() if key != "arguments"}, **table["arguments"]}
    return table


def _pairs(table: Mapping[str, Any]) -> list[str]:
    table = _as_written(table)
    return [
        f"{_key(key)} = {_value(value)}" for key, value in table.items() if value not in (None, [])
    ]


def _file_name(kind: str, grid: Mapping[str, Any]) -> str:
    return f"{kind}-{zlib.crc32(json.dumps([grid['cells'], grid['origin']]).encode()):08x}.yaml"


def _tables(config: Mapping[str, Any]) -> Iterator[tuple[str, Mapping[str, Any]]]:
    files = {key: [f"{name}.py" for name in config[key]] for key in ("behaviors", "drivers")}
    top = {key: config.get(key) for key in ("name", "rate", "start", "near", "start_uncertainty")}
    yield "", {"format": FORMAT} | top | files
    for key in ("body", "gate", "auction", "allocation"):
        yield key, config[key]
    if (drawn := config["map"]) is not None:
        table = {
            key: drawn[key] for key in ("resolution", "steps", "max_uncertainty", "max_memory")
        }
        if drawn.get("cells"):  # `outbid map` fetches it. The name shows when it differs.
            table["file"] = _file_name("map", drawn)
        elif "width" in drawn:
            table["blank"] = drawn["width"] * drawn["resolution"]
        if "keep_out" in config:  # Left out, a file that was read back would lose its zones unseen.
            table["keep_out"] = _file_name("mask", config["keep_out"])
        yield "map", table | {"search": drawn.get("search")}
    for key in ("devices", "mutexes", "sensors", "percepts"):
        for name, table in config[key].items():
            choices = [{"sensors": s, "utility": u} for s, u in table.get("choices", ())]
            written = {k: v for k, v in table.items() if k not in _DERIVED or key != "percepts"}
            arguments = table.get("arguments", {}) if key == "percepts" else {}
            yield f"{key}.{_key(name)}", written | arguments | {"choices": choices}
    for key in ("people", "team", "places", "define"):
        if config.get(key):
            yield key, config[key]
    for key in ("objects", "modules", "tasks", "monitors", "chronicles"):
        for name, table in config.get(key, {}).items():
            if table.get("recover"):
                table = table | {"recover": table["recover"] | {"name": None}}
            if not table.get("expected"):
                yield f"{key}.{_key(name)}", table
    for name, plan in config.get("plans", {}).items():
        yield f"plans.{_key(name)}", {k: v for k, v in plan.items() if k != "found"}
    for goal in config["goals"]:
        yield "[goals]", _as_written(goal)


def to_toml(config: Mapping[str, Any]) -> str:
    blocks = ([f"[{title}]"] * bool(title) + _pairs(table) for title, table in _tables(config))
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    before, after = (
        {f"goals.{t['name']}" if title == "[goals]" else title: t for title, t in _tables(config)}
        for config in (old, new)
    )
    lines = [f"- {title}" for title in before if title not in after]
    for title, table in after.items():
        if title not in before:
            lines.append(f"+ {title}")
            continue
        for key in {**before[title], **table}:
            was, now = (
                "unset" if t.get(key) is None else _value(t[key]) for t in (before[title], table)
            )
            if was != now:
                lines.append(f"~ {title}{'.' * bool(title)}{key}: {was} -> {now}")
    return lines
