"""Fuzz on kernels that are built with the address and undefined-behaviour sanitizers.

python -m tests.fuzz [--cases N] [--first SEED] [--plain] [TARGET...]
"""

import argparse
import contextlib
import io
import math
import os
import random
import re
import resource
import runpy
import signal
import subprocess
import sys
import sysconfig
import tempfile
import time
import traceback
from pathlib import Path

_HUNG = 20  # Seconds of CPU time for one case, which takes milliseconds.
_GREEDY = 400  # Megabytes more for one case, whose input has kilobytes.
_MOST_MEMORY = 2000  # Megabytes, so that a finding does not take the computer down.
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
    sanitized = {"LD_PRELOAD": runtime, "PYTHONMALLOC": "malloc"}
    # Noting who allocated each object would take much of the time, and always name Python.
    sanitized["ASAN_OPTIONS"] = (
        f"detect_leaks=0:malloc_context_size=0:hard_rss_limit_mb={_MOST_MEMORY}"
    )
    command = [sys.executable, "-m", "tests.fuzz", "--scratch", folder, *sys.argv[1:]]
    return subprocess.run(command, env=os.environ | sanitized).returncode


def _hung(*_):
    raise KeyboardInterrupt("it hangs")  # Nothing in Outbid swallows this.


def _megabytes(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) >> 10


def run_case(target, seed, folder, patience=_HUNG):
    """The share of its input that was taken as sound. Raises if it is a finding."""
    Path("/proc/self/clear_refs").write_text("5")  # The peak of this process counts from now.
    before, said = _megabytes("VmRSS"), io.StringIO()
    signal.setitimer(signal.ITIMER_VIRTUAL, patience)
    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(said):
            result = target(random.Random(seed), folder)
    finally:
        left, _ = signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    # The command line turns both of these into a message.
    assert left, f"it hangs: {said.getvalue()[-300:]}"
    assert "not enough memory" not in said.getvalue(), "it ran out of memory"
    assert (more := _megabytes("VmHWM") - before) < _GREEDY, f"it took {more} MB"
    return result if isinstance(result, float) else bool(result)


def fuzz(options):
    sys.path.insert(0, options.scratch)
    os.environ["XDG_STATE_HOME"] = options.scratch
    os.environ.pop("OUTBID_PORT", None)  # No case may reach a real robot.
    import _outbid_kernels

    from tests.fuzz import capabilities, files, kernels, laptop, page, records, robot

    assert options.plain or _outbid_kernels.__file__.startswith(options.scratch)
    signal.signal(signal.SIGVTALRM, _hung)
    modules = (kernels, laptop, robot, files, records, capabilities, page)
    targets = {t.__name__: (t, module) for module in modules for t in module.TARGETS}
    if unknown := set(options.targets) - set(targets):
        sys.exit(f"there is no target {min(unknown)}. Choose from: {', '.join(targets)}")
    failures = 0
    for name in options.targets or targets:
        (target, module), accepted, cases = targets[name], 0, options.cases
        if module is kernels or target in getattr(module, "QUICK", ()):
            cases *= 10
        elif target in getattr(module, "SLOW", ()):
            cases = math.ceil(cases / 5)
        (folder := Path(options.scratch, name)).mkdir(exist_ok=True)
        began = time.process_time()
        for seed in range(options.first, options.first + cases):
            try:
                accepted += run_case(target, seed, folder, _HUNG / (4 if options.plain else 1))
            except BaseException as error:
                if isinstance(error, KeyboardInterrupt) and not error.args:
                    raise  # It is Ctrl-C, and no hang.
                failures += 1
                print(f"FAILED {name}, seed {seed}:", traceback.format_exc(-3), flush=True)
        seconds = time.process_time() - began
        share = f"{accepted:.0f} were taken as sound ({accepted / cases:.0%})"
        print(f"{name}: {cases} cases, of which {share}, in {seconds:.1f} s", flush=True)
    return int(bool(failures))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    each = "quick targets get ten times this, and slow ones a fifth"
    parser.add_argument("--cases", type=int, default=2000, help=each)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--plain", action="store_true", help="faster, without the sanitizers")
    parser.add_argument("--scratch", help=argparse.SUPPRESS)
    parser.add_argument("targets", nargs="*")
    if (given := parser.parse_args()).scratch:
        sys.exit(fuzz(given))
    with tempfile.TemporaryDirectory() as given.scratch:
        if given.plain:
            resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY << 20,) * 2)
        sys.exit(fuzz(given) if given.plain else rerun_sanitized(given.scratch))
