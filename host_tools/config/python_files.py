"""Runs a Python file that a robot or scenario file names."""

from pathlib import Path
from types import ModuleType

from firmware.behavior_files import BehaviorFileError, run_file
from host_tools.files import at

MAX_SOURCE = 1 << 20  # Bytes. Compiling can take several hundred times as much memory.


def run_python(path: Path) -> ModuleType:
    if path.stat().st_size > MAX_SOURCE:
        cure = "Split it, or keep its data in a file that it reads"
        raise at(path, None, f"a Python file can have at most {MAX_SOURCE >> 20} MB. {cure}")
    try:
        return run_file(path)
    except BehaviorFileError as error:
        raise at(path, error.line, str(error)) from error
