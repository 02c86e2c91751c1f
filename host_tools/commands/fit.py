"""outbid fit"""

import json
import math
import re
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from host_tools.files import InputError, at, suggest, warn_once
from host_tools.printable import printable
from host_tools.recordings.reports import Heard, reports_in, shape_of

_FEW = 20  # Reports. With fewer, a chance has a standard error of up to 0.11 or more.
_DIGITS = 3
_METHOD = ("sensors", "time", "sensor_time", "steps", "report")  # What a report depends on.

Runs = Mapping[str, Sequence[Heard]]  # By the state that was true.


def run(options: Namespace) -> int:
    name = options.name
    runs = _read(name, options.given)
    module = _one_module(name, [heard for each in runs.values() for heard in each])
    reports, states = shape_of(module)
    _check_states(name, states, runs)
    most = 1 if options.first else None
    counts = {z: Counter(x for heard in runs[z] for x in heard.reports[:most]) for z in states}
    for text in _doubts(name, module, runs, counts):
        print(f"warning: {printable(text)}", file=sys.stderr)
    columns = {z: chances({x: counts[z][x] for x in reports}, options.smoothing) for z in states}
    result = {
        "module": name,
        "smoothing": options.smoothing,
        "recordings": {z: len(runs[z]) for z in states},
        "unfinished": {z: sum(heard.unfinished for heard in runs[z]) for z in states},
        "counts": {x: {z: counts[z][x] for z in states} for x in reports},
        "likelihood": {x: {z: columns[z][x] for z in states} for x in reports},
    }
    for line in [json.dumps(result)] if options.json else map(printable, _lines(result)):
        print(line)
    return 0


def chances(counts: Mapping[str, int], smoothing: float) -> dict[str, float]:
    """Smoothed, and rounded so that they still add up to 1 and none is 0."""
    total = sum(counts.values()) + smoothing * len(counts)
    exact = {report: (count + smoothing) / total for report, count in counts.items()}
    digits = max(_DIGITS, 1 + math.ceil(-math.log10(min(exact.values()))))
    rounded = {report: round(chance, digits) for report, chance in exact.items()}
    likeliest = max(exact, key=exact.__getitem__)
    rounded[likeliest] = round(rounded[likeliest] + 1 - sum(rounded.values()), digits)
    return rounded


def _read(name: str, given: Sequence[Sequence[str]]) -> Runs:
    runs: dict[str, list[Heard]] = {}
    seen: dict[str, Path] = {}
    for state, *files in given:
        if not files:
            cure = "Write a state and then its recordings, such as --given open a.mcap b.mcap"
            raise InputError(f'"--given {state}" is not enough. {cure}')
        for path in map(Path, files):
            heard = reports_in(path, name)
            if heard.reports and heard.digest in seen:
                cause = f"this is the same run as {seen[heard.digest]}, and would count twice"
                raise at(path, None, f"{cause}. Give each once; simulate each with its own --seed")
            seen[heard.digest] = path
            runs.setdefault(state, []).append(heard)
    return runs


def _one_module(name: str, recordings: Sequence[Heard]) -> dict[str, Any]:
    first, module = recordings[0].path, recordings[0].versions[0]
    for heard in recordings:
        for other in heard.versions:
            if list(map(set, shape_of(other))) != list(map(set, shape_of(module))):
                cause = f"{name} has other reports or states than at the start of {first}"
                raise at(heard.path, None, f"{cause}. Fit each version from its own recordings")
            for key in _METHOD:
                if other.get(key) != module.get(key):
                    warn_once(f'"{key}" of {name} is not the same in all of these recordings')
    return module


def _check_states(name: str, states: Sequence[str], runs: Runs) -> None:
    for state in runs:
        if state not in states:
            raise InputError(f'{name} tells of no state "{state}". {suggest(state, states)}')
    for state in states:
        if state not in runs:
            raise InputError(f"every state of {name} needs recordings. Add --given {state} FILE")
        if not any(heard.reports for heard in runs[state]):
            cure = "Record with delta = -1 in its task, so that it runs even if it does not pay"
            raise InputError(f"{name} made no report in the recordings given for {state}. {cure}")


def _doubts(
    name: str, module: Mapping[str, Any], runs: Runs, counts: Mapping[str, Counter[str]]
) -> Iterator[str]:
    for state, count in counts.items():
        silent = [str(heard.path) for heard in runs[state] if not heard.reports]
        if silent:
            yield f"{name} made no report in {', '.join(silent)}"
        if count.total() < _FEW:
            yield f"the chances given {state} are rough: they rest on under {_FEW} reports"
        if module.get("fix") and count.total() > len(runs[state]) - len(silent):
            yield f"a fix by {name} may change the state within a run. If so, add --first"
    if any(isinstance(p, dict) for row in module["likelihood"].values() for p in row.values()):
        yield f"{name} has formulas for likelihoods. These numbers hold only for runs like these"


def _key(word: str) -> str:
    return word if re.fullmatch(r"[\w-]+", word, re.ASCII) else json.dumps(word, ensure_ascii=False)


def _lines(result: Mapping[str, Any]) -> Iterator[str]:
    smoothing, counts = result["smoothing"], result["counts"]
    yield f"# For [modules.{_key(result['module'])}]. {smoothing:g} is added to every count."
    for state, recordings in result["recordings"].items():
        tally = ", ".join(f"{report} {row[state]}" for report, row in counts.items())
        lost = result["unfinished"][state]
        rest = f"; {lost} more ended with no report" if lost else ""
        yield f"# Given {state}, in {recordings} recording{'s' * (recordings > 1)}: {tally}{rest}"
    for report, row in result["likelihood"].items():
        pairs = ", ".join(f"{_key(state)} = {chance}" for state, chance in row.items())
        yield f"likelihood.{_key(report)} = {{ {pairs} }}"
