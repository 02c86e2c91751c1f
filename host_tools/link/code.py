"""Sees to it that a robot runs the laptop's code: sends it along, or checks what is installed."""

import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from firmware.sources import checked_sources, digest_of_file, text_of, with_neighbors
from host_tools.config.robot import RobotFile
from host_tools.files import InputError, at
from host_tools.link.client import Client, Refused
from host_tools.printable import printable

_FORMAT = 4  # Of an image with code. An older robot would run its installed files instead.


def files_of(named: Iterable[Path]) -> dict[str, tuple[Path, str]]:
    """Each file that runs, by name, with the module that brings it in."""
    files: dict[str, tuple[Path, str]] = {}
    for top in named:
        for name, path in with_neighbors(top).items():
            first = files.setdefault(name, (path, top.stem))[0]
            if digest_of_file(first) != digest_of_file(path):
                cause = f"{first} has the same name, and a robot keeps one of each. Rename one"
                raise at(path, None, cause)
    return files


def with_code(config: Mapping[str, Any], robot: RobotFile) -> Mapping[str, Any]:
    code = {}
    for name, (path, _) in files_of([*robot.behavior_files, *robot.driver_files]).items():
        code[name] = text_of(path)
        if code[name] is None:
            raise at(path, None, "it cannot be read as Python text. Save it as UTF-8")
    try:
        checked_sources(code)
    except ValueError as error:
        raise InputError(str(error)) from error
    return {**config, "code": code, "format": max(_FORMAT, config["format"])} if code else config


def code_changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    before, after = old.get("code", {}), new.get("code", {})
    return [f"- {name}" for name in before if name not in after] + [
        f"{'~' if name in before else '+'} {name}"
        for name in sorted(after)
        if before.get(name) != after[name]
    ]


class Code:
    """The laptop's files, and what the robot says of its own."""

    def __init__(self, client: Client, robot: RobotFile, drivers: bool = True) -> None:
        self._client, self._robot = client, robot
        self._files = files_of([*robot.behavior_files, *robot.driver_files * drivers])
        self._digests = {name: digest_of_file(path) for name, (path, _) in self._files.items()}
        self._replies = self._ask()
        self._travels = any(reply.get("accepts") for reply in self._replies.values())
        if not all(reply.get("drivers", True) for reply in self._replies.values()):
            self._files = files_of(robot.behavior_files)  # Its devices are simulated.

    def _ask(self) -> dict[str, dict[str, Any]]:
        try:
            return {
                name: self._client.call("files", name=name, beside=module)
                for name, (_, module) in self._files.items()
            }
        except Refused:  # It is older than this command.
            return {name: {} for name in self._files}

    def _differing(self, replies: Mapping[str, Mapping[str, Any]], key: str) -> list[str]:
        ours = self._digests
        return [n for n in sorted(self._files) if replies[n].get(key, ours[n]) != ours[n]]

    def fit(self, config: Mapping[str, Any]) -> Mapping[str, Any]:
        """The config to send. Raises if the robot would run it on other code."""
        if self._travels:
            return with_code(config, self._robot)
        if wrong := self._differing(self._replies, "installed"):
            cure = "Run outbid deploy"
            for name in wrong:
                reply = self._replies[name]
                line = f"{name} {'differs' if reply['installed'] else 'is not installed'}"
                if "folder" in reply:  # A board names none.
                    line += f": copy {self._files[name][0]} to {reply['folder']}/{name}"
                    cure = "Copy as above, or start the robot with --accept-code"
                print(printable(line), file=sys.stderr)
            raise InputError(f"the robot lacks this version of {', '.join(wrong)}. {cure}")
        if unknown := [name for name in self._files if "installed" not in self._replies[name]]:
            cause = f"this robot cannot tell whether it has the same {', '.join(unknown)}"
            cure = "It runs its own copies. Upgrade it, or deploy again"
            print(printable(f"warning: {cause}. {cure}"), file=sys.stderr)
        return config

    def not_running(self) -> list[str]:
        """The installed files of which the robot now runs another version, or none."""
        return [] if self._travels else self._differing(self._ask(), "running")
