"""outbid verify"""

import json
import sys
from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from contextlib import redirect_stdout
from itertools import islice
from typing import Any

from host_tools.config.formulas import Vocabulary
from host_tools.config.missions import expectation
from host_tools.files import InputError, at
from host_tools.formula import TRUTH
from host_tools.narration import printable
from host_tools.recorded_facts import follow_telemetry
from host_tools.recording import read_recording
from host_tools.replaying import Replay
from host_tools.sim.judge import shortfall
from onboard.controller import Controller


def run(options: Namespace) -> int:
    states: list[tuple[str | None, float | None]] = [(None, None)] * len(options.formulas)
    with redirect_stdout(sys.stderr):  # What behaviors print is not the result.
        for event in _events(options):
            i = int(event["monitor"])
            if states[i][0] != "violated":
                states[i] = (event["state"], event["ms"] / 1000)
    for formula, (state, time) in zip(options.formulas, states, strict=True):
        lack = shortfall(state, time)
        if options.json:
            row = {"formula": formula, "passed": lack is None, "state": state, "time": time}
            print(json.dumps(row))
        else:
            print(printable(f"FAILED  {formula} {lack}" if lack else f"held    {formula}"))
    return int(any(shortfall(*state) for state in states))


def _events(options: Namespace) -> Iterator[Mapping[str, Any]]:
    """By a replay, which knows every fact. Where there can be none, from the telemetry."""
    goals = _goals_in(options)

    def parsed(config: Mapping[str, Any]) -> list[Any]:
        rule = Vocabulary(config, goals).formula(TRUTH, banned=())
        formulas = []
        for text in options.formulas:
            try:
                formulas.append(rule.check(text))
            except ValueError as error:
                raise InputError(f'"{text}" {error}') from error
        return formulas

    def watch(controller: Controller) -> None:
        for i, formula in enumerate(parsed(controller.config) if controller.config["name"] else ()):
            controller._mind().add_watch(f" {i}", expectation(formula))

    ticks = (m for m in read_recording(options.file, warn=False) if m["topic"] == "tick")
    if [tick["number"] for tick in islice(ticks, 1)] != [0]:
        yield from follow_telemetry(options.file, parsed)
        return
    replay = Replay(options.file, options.robot, None, watch)
    for events in replay:
        yield from (e for e in events if e["topic"] == "monitor" and _is_ours(e, options.formulas))
    if replay.difference:
        cause = f"its replay differs at {replay.difference['time']:.2f} s. See outbid replay"
        raise at(options.file, None, cause)


def _is_ours(event: Mapping[str, Any], formulas: Sequence[str]) -> bool:
    return event["monitor"] in [f" {i}" for i in range(len(formulas))]


def _goals_in(options: Namespace) -> set[str]:
    names = set()
    for message in read_recording(options.file, warn=False):
        if message["topic"] == "config":
            names |= set(message["config"].get("monitors", ()))
        elif message["topic"] == "goal":
            names.add(message["goal"])
        elif message["topic"] == "state":
            names |= {row["name"] for row in message["goals"]}
    return names
