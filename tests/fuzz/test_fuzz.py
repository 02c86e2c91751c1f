import shutil
import subprocess
import sys

import pytest

from tests.conftest import ROOT


def test_a_short_run_under_the_sanitizers_finds_nothing():
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("the sanitizers need Linux and a C compiler")
    command = [sys.executable, "-m", "tests.fuzz", "--cases", "30"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    lines = done.stdout.splitlines()
    assert len(lines) == 14
    assert not [line for line in lines if "which 0 were" in line]  # Each gets past the first check.
