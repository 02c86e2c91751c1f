"""Finds what one module reported in a recording."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from host_tools.files import at, suggest
from host_tools.recordings.reading import blaming, read_recording


@dataclass
class Heard:
    path: Path
    reports: list[str] = field(default_factory=list)
    versions: list[dict[str, Any]] = field(default_factory=list)  # Of the module: a flash adds one.
    unfinished: int = 0  # Grants that ended with no report.
    digest: str = ""  # Of its inputs. A copy of the recording has the same.


def shape_of(module: dict[str, Any]) -> tuple[list[str], list[str]]:
    """Its reports, and the states that they tell of."""
    rows = module["likelihood"]
    return list(rows), list(next(iter(rows.values())))


def reports_in(path: Path, name: str) -> Heard:
    heard, digest = Heard(path), hashlib.sha256()
    known: set[str] = set()
    with blaming(path):
        for message in read_recording(path):
            if message["topic"] == "config":
                known.update(modules := message["config"].get("modules", {}))
                if name in modules:
                    if not all(shape_of(modules[name])):
                        raise ValueError(f"{name} has no likelihoods")
                    heard.versions.append(modules[name])
            elif message["topic"] in ("tick", "module"):
                digest.update(repr(message).encode())
            if message["topic"] == "module" and message["module"] == name:
                if message["state"] == "reported":
                    if message["report"] not in heard.versions[-1]["likelihood"]:
                        raise ValueError(f"{name} has no report {message['report']!r}")
                    heard.reports.append(message["report"])
                heard.unfinished += message["state"] in ("lost", "preempted")
    if not heard.versions:
        raise at(path, None, f'its robot has no module "{name}". {suggest(name, known)}')
    heard.digest = digest.hexdigest()
    return heard
