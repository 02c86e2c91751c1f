"""Real processes, for what only those can show."""

import signal
import subprocess
import sys
import time


class Process:
    """A robot whose first line of output is its port."""

    def __init__(self, module, *arguments, python=(), stderr=None):
        command = [sys.executable, *python, "-m", module, *map(str, arguments)]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=stderr, text=True)
        self.port = self.line()

    def line(self):
        return self.process.stdout.readline().strip()

    def kill(self, number=signal.SIGKILL):
        self.process.send_signal(number)
        self.process.stdout.close()
        return self.process.wait(30)


def eventually(check, seconds=30):
    """The first true result. The limit is there only to end a test that has failed."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result
