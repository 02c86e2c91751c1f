"""The [readings] table of a scenario: functions that say what sensors read."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from host_tools.config.python_files import run_python
from host_tools.config.table import Table
from host_tools.files import relative
from onboard.parameters import text

Reading = Callable[[Any], Any]


def read_readings(
    table: Table, sensors: Mapping[str, Any]
) -> tuple[dict[str, Reading], list[Path]]:
    """The functions by sensor, and their files."""
    functions: dict[str, Reading] = {}
    modules: dict[Path, ModuleType] = {}
    for sensor in table.values:
        table.refer(sensor, "sensor", sensor, sensors)
        file, _, name = table.get(sensor, text()).rpartition(":")
        if not file.endswith(".py") or not name.isidentifier():
            raise table.error(sensor, 'name a file and a function in it, such as "floor.py:line"')
        if not os.path.isfile(path := relative(table.path.parent, file)):
            raise table.error(sensor, f"there is no file {path}")
        modules[path] = module = modules.get(path) or run_python(path)
        table.refer(sensor, "function", name, [k for k, v in vars(module).items() if callable(v)])
        functions[sensor] = getattr(module, name)
    return functions, list(modules)
