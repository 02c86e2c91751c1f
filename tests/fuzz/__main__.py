"""Fuzz on kernels that are built with the address and undefined-behaviour sanitizers.

python -m tests.fuzz [--cases N] [--first SEED] [TARGET...]
"""

import argparse
import contextlib
import os
import random
import runpy
import signal
import subprocess
import sys
import sysconfig
import tempfile
import traceback
from pathlib import Path

_HUNG = 20  # Seconds of CPU time for one case, which takes milliseconds.
_SANITIZE = "-fsanitize=address,undefined,float-cast-overflow"


def rerun_sanitized(folder):
    builder = runpy.run_path("native/build.py")["builder"]
    with contextlib.redirect_stdout(None):
        builder.emit_c_code(f"{folder}/bridge.c")
    flags = [_SANITIZE, "-fno-sanitize-recover=all", "-g", "-O1", "-shared", "-fPIC", "-Inative"]
    sources = [f"{folder}/bridge.c", *Path("native").glob("*.c")]
    include = "-I" + sysconfig.get_path("include")
    subprocess.run(
        ["cc", *flags, include, *sources, "-lm", "-o", f"{folder}/_outbid_kernels.so"], check=True
    )
    runtime = subprocess.check_output(["cc", "-print-file-name=libasan.so"], text=True).strip()
    # Python's own allocator would hide its small arrays from the sanitizer.
    sanitized = {"LD_PRELOAD": runtime, "ASAN_OPTIONS": "detect_leaks=0", "PYTHONMALLOC": "malloc"}
    command = [sys.executable, "-m", "tests.fuzz", "--kernels", folder, *sys.argv[1:]]
    return subprocess.run(command, env=os.environ | sanitized).returncode


def _hung(*_):
    raise KeyboardInterrupt("it hangs")  # Nothing in Outbid swallows this.


def fuzz(options):
    sys.path.insert(0, options.kernels)
    import _outbid_kernels

    from tests.fuzz import kernels, laptop, robot

    assert _outbid_kernels.__file__.startswith(options.kernels)
    signal.signal(signal.SIGVTALRM, _hung)
    failures = 0
    for target in kernels.TARGETS + laptop.TARGETS + robot.TARGETS:
        if options.targets and target.__name__ not in options.targets:
            continue
        accepted, cases = (
            0,
            options.cases * (10 if target in (*kernels.TARGETS, *laptop.QUICK) else 1),
        )
        (folder := Path(options.kernels, target.__name__)).mkdir()
        for seed in range(options.first, options.first + cases):
            signal.setitimer(signal.ITIMER_VIRTUAL, _HUNG)
            try:
                with (
                    open(os.devnull, "w") as null,
                    contextlib.redirect_stdout(null),
                    contextlib.redirect_stderr(null),
                ):
                    accepted += bool(target(random.Random(seed), folder))
            except BaseException:
                failures += 1
                print(
                    f"FAILED {target.__name__}, seed {seed}:", traceback.format_exc(-2), flush=True
                )
        print(
            f"{target.__name__}: {cases} cases, of which {accepted} were taken as sound", flush=True
        )
    return int(bool(failures))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=2000, help="quick targets get ten times this")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--kernels", help=argparse.SUPPRESS)
    parser.add_argument("targets", nargs="*")
    if (given := parser.parse_args()).kernels:
        sys.exit(fuzz(given))
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(rerun_sanitized(scratch))
