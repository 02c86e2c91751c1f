import contextlib
import shutil
import signal
import subprocess
import sys

import pytest

from tests.conftest import ROOT


@pytest.mark.slow
def test_a_short_run_under_the_sanitizers_finds_nothing():
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("the sanitizers need Linux and a C compiler")
    command = [sys.executable, "-m", "tests.fuzz", "--cases", "30"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    lines = done.stdout.splitlines()
    assert len(lines) == 37
    assert not [line for line in lines if "which 0 were" in line]  # Each gets past the first check.


def _spins(dice, folder):
    with contextlib.suppress(KeyboardInterrupt):  # As the command line does.
        while True:
            pass


@pytest.mark.skipif(sys.platform != "linux", reason="the fuzzer needs Linux")
@pytest.mark.parametrize(
    ("target", "patience", "finding"),
    [(_spins, 0.05, "it hangs"), (lambda *_: b"x" * (40 << 20), 20, "it took")],
)
def test_a_hang_and_greed_are_findings(monkeypatch, tmp_path, target, patience, finding):
    from tests.fuzz import __main__ as fuzzer

    monkeypatch.setattr(fuzzer, "_GREEDY", 20)
    before = signal.signal(signal.SIGVTALRM, fuzzer._hung)
    try:
        with pytest.raises(AssertionError, match=finding):
            fuzzer.run_case(target, 0, tmp_path, patience)
    finally:
        signal.signal(signal.SIGVTALRM, before)
