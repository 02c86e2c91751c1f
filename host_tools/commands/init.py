"""outbid init"""

import os
import shlex
from argparse import Namespace
from pathlib import Path

from host_tools.files import SHIPPED, InputError, at


def run(options: Namespace) -> int:
    folder: Path = options.folder
    rover = (SHIPPED / "robots" / "rover.toml").read_text("utf-8")
    rover = rover.replace('name = "rover"', 'name = "my_robot"')
    files = {"robot.toml": rover.replace("\n\n", '\nbehaviors = ["behaviors.py"]\n\n', 1)}
    for name in ("scenario.toml", "behaviors.py", "test_mission.py"):
        files[name] = (SHIPPED / "starter" / name).read_text("utf-8")
    if taken := [name for name in files if os.path.lexists(folder / name)]:
        raise InputError(f"{folder} already has {', '.join(taken)}. Nothing was written")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text, "utf-8")
    except OSError as error:
        raise at(folder, None, f"cannot be written: {error.strerror}") from error
    print(f"Wrote {', '.join(files)} in {folder}. Next:")
    print(f"  outbid sim {shlex.quote(str(folder / 'scenario.toml'))} --report run.html")
    return 0
