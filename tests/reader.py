"""Follows a guide as its reader does: saves its files, types its commands, and reads the output."""

import os
import re
import shlex
import subprocess
import sys
import time
from pathlib import Path

from tests.conftest import ROOT
from tests.processes import Process, eventually

_FOR_THE_PI = {"git", "ssh", "scp", "sudo", "python3", "pip"}
_BY_HAND = {"service", "ports", "deploy", "drive"}  # These have tests of their own.
_NUMBER = r"[-+]?\d+(?:\.\d+)?"


def is_shown(line, output):
    """Whether some line of the output is this one, but for numbers, spacing and `...`."""
    pieces = (re.split(_NUMBER, piece) for piece in " ".join(line.split()).split("..."))
    pattern = ".*".join(_NUMBER.join(map(re.escape, piece)) for piece in pieces)
    return any(re.fullmatch(pattern, " ".join(told.split())) for told in output.splitlines())


class Reader:
    def __init__(self, outbid, monkeypatch):
        self.edits = {}  # What the reader changes in a robot file after copying it.
        self.told = {}  # The last output of each command.
        self._outbid, self._monkeypatch = outbid, monkeypatch
        self._running, self._output, self._last = [], "", []

    def close(self):
        for process in reversed(self._running):
            process.kill()

    def follow(self, page):
        for prose, language, block in re.findall(r"(?s)(.*?)```(\w+)\n(.*?)```", page):
            if language == "sh":
                self._output = ""
                for line in block.splitlines():
                    self._type(*shlex.split(line))
            elif language == "text":
                self._expect(block.splitlines())
            else:
                self._save(" ".join(prose.split()), block)

    def _save(self, prose, block):
        how, name = re.findall(r"(as|end of|`\[map\]` in) `(\w+\.\w+)`", prose)[-1]
        if how == "end of":
            block = Path(name).read_text() + "\n" + block
        elif how != "as":
            block = re.sub(r"(?m)^\[map\].*\n(.+\n)*", "[map]\n" + block, Path(name).read_text())
        Path(name).write_text(block)

    def _expect(self, lines):
        def missing():
            return [line for line in lines if not is_shown(line, self._output)]

        def ask_again():
            time.sleep(0.3)  # Leaves the processor to the robot.
            self._output = self._run(self._last)
            return not missing()

        if missing() and (self._last[0] == "status" or self._last[:2] == ["goal", "list"]):
            try:
                eventually(ask_again, 120)
            except AssertionError as error:
                error.add_note(f"{missing()} in:\n{self._output}")
                raise
        assert not missing(), self._output

    def _type(self, program, *words):
        if program == "mkdir":
            os.mkdir(*words)
        elif program == "cd":
            self._monkeypatch.chdir(*words)
        elif program == "cp":
            text = (ROOT / words[0].removeprefix("~/outbid/")).read_text("utf-8")
            for old, new in self.edits.items():
                assert old in text
                text = text.replace(old, new)
            Path(words[1]).write_text(text, "utf-8")
        elif program == "pytest":
            subprocess.run([sys.executable, "-m", "pytest"], check=True)
        elif program == "export":  # Never the guide's own port, where a real robot may be.
            assert self._running
        elif program == "outbid-robot":
            self._start("firmware.linux.main", *words, "--listen", "127.0.0.1:0")
        elif program != "outbid":
            assert program in _FOR_THE_PI
        elif words[0] in ("virtual", "emulate"):
            self._start("host_tools", *words)
        elif "--live" in words:  # It needs a terminal, and shows what `status` does.
            self._output += self._run(["status", *words[2:]])
        elif words[0] == "bench":  # On a busy computer, an emulated sensor drops out for a while.
            self._output += eventually(lambda: self._run(list(words), may_fail=True), 120)
        elif words[0] not in _BY_HAND:
            self._output += self._run(list(words))

    def _start(self, module, *words):
        self._running.append(Process(module, *words))
        assert self._running[-1].port
        self._monkeypatch.setenv("OUTBID_PORT", self._running[-1].port)

    def _run(self, words, may_fail=False):
        status, out, err = self._outbid(*words)
        if may_fail and status == 1:
            return None
        assert status == 0, (words, out, err)
        self._last, self.told[words[0]] = words, out + err
        return out + err
