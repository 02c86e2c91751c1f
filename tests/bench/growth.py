"""CPU time and peak memory at the usual size and at ten times it: python -m tests.bench.growth

Name rows to run only those. Each run has a process of its own, under a 1 GB cap on its address
space. What Python takes to start is left out, since it would hide the growth. Linux only.
"""

import importlib
import json
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stdout
from pathlib import Path
from types import SimpleNamespace

from host_tools.cli import main as outbid
from host_tools.config.robot import load_robot
from host_tools.files import InputError
from host_tools.link.code import with_code
from host_tools.link.flash import image_of
from tests.bench import sizes

CAP = 10**9  # Bytes.
JOBS = {  # What is done, the usual size, and what that counts.
    "laps": (sizes.laps, "`survey`, round one hall", 3, "laps"),
    "corridor": (sizes.corridor, "`survey`, always somewhere new", 50, "m"),
    "export": (sizes.exported, "`export` of a recording", 2, "minutes"),
    "report": (sizes.reported, "`report` of a recording", 2, "minutes"),
    "tracks": (sizes.tracks, "`sim` with people's tracks", 20_000, "rows"),
    "mask": (sizes.mask, "`sim` with a keep-out mask", 360_000, "cells"),
    "plans": (sizes.plans, "`plan`, with five doors each", 1, "plans"),
    "cases": (sizes.cases, "`plan`, with one uncertain fact", 400, "cases"),
    "team": (sizes.team, "`sim` of a team, with a place for each", 3, "robots"),
    "code": (sizes.code, "Loading code and packing it for a flash", 6, "files"),
    "places": (sizes.places, "`check` of named places, with a goal each", 100, "places"),
}


def _megabytes(key):
    return int(re.search(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1000


def _pack(path):
    """What `flash` does before it sends."""
    try:
        image_of(with_code((robot := load_robot(Path(path))).config, robot))
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    return 0


def _measure(arguments):
    for module in ("check", "export", "plan", "report", "sim", "survey"):
        importlib.import_module(f"host_tools.commands.{module}")
    before, began = _megabytes("VmRSS"), time.process_time()
    with open(os.devnull, "w") as nowhere, redirect_stdout(nowhere):
        status = _pack(arguments[1]) if arguments[0] == "pack" else outbid(arguments)
    costs = {"seconds": time.process_time() - began, "megabytes": _megabytes("VmHWM") - before}
    print(json.dumps({"status": status, "address_space": _megabytes("VmPeak"), **costs}))


def capped(arguments):
    """Runs one command under the cap. Gives its status, its `errors` and what it cost."""

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
        resource.setrlimit(resource.RLIMIT_CPU, (600, 600))  # Against a hang.

    done = subprocess.run(
        [sys.executable, "-m", "tests.bench.growth", "--measure", *map(str, arguments)],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=cap,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return SimpleNamespace(errors=done.stderr, **json.loads(done.stdout))


def _run(job, size):
    with tempfile.TemporaryDirectory() as folder:
        with open(os.devnull, "w") as nowhere, redirect_stdout(nowhere):
            arguments = job(Path(folder), size)
        run = capped(arguments)
    assert run.status in (0, 1), run.errors  # 1 is a mission that was cut short.
    return run


def main(names):
    if unknown := set(names) - set(JOBS):
        sys.exit(f"there is no row {min(unknown)}. Choose from: {', '.join(JOBS)}")
    print("| Job | Size | CPU, s | Times | Memory, MB | Times |\n|---|---|---|---|---|---|")
    for job, title, size, unit in (JOBS[name] for name in names or JOBS):
        one, ten = _run(job, size), _run(job, 10 * size)
        print(
            f"| {title} | {size:,} and {10 * size:,} {unit}"
            f" | {one.seconds:.2f} and {ten.seconds:.2f} | {ten.seconds / one.seconds:.1f}"
            f" | {one.megabytes:.1f} and {ten.megabytes:.1f}"
            f" | {ten.megabytes / max(one.megabytes, 0.1):.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    _measure(sys.argv[2:]) if sys.argv[1:2] == ["--measure"] else main(sys.argv[1:])
