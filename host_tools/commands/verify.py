"""outbid verify"""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable, Mapping, Sequence
from contextlib import redirect_stdout, suppress
from itertools import islice
from typing import Any

from host_tools.clock import Clocks, shown
from host_tools.config.formulas import Vocabulary
from host_tools.config.missions import expectation
from host_tools.files import InputError
from host_tools.formula import TRUTH
from host_tools.printable import printable
from host_tools.recordings.facts import follow_telemetry
from host_tools.recordings.reading import read_recording
from host_tools.recordings.replay import Replay
from host_tools.sim.judge import shortfall
from onboard.controller import Controller


def run(options: Namespace) -> int:
    states: list[tuple[str | None, float | None]] = [(None, None)] * len(options.formulas)
    clocks = Clocks()
    with redirect_stdout(sys.stderr):  # What behaviors print is not the result.
        for event in _events(options, clocks):
            i = int(event["monitor"])
            if states[i][0] != "violated":
                states[i] = (event["state"], event["ms"] / 1000)
    for formula, (state, time) in zip(options.formulas, states, strict=True):
        lack = shortfall(state, time)
        when = {"clock": clocks.at(time * 1000)} if clocks and time is not None else {}
        if lack and when and state == "violated":
            lack += f" ({shown(when['clock'])})"
        if options.json:
            row = {"formula": formula, "passed": lack is None, "state": state, "time": time}
            print(json.dumps(row | when))
        else:
            print(printable(f"FAILED  {formula} {lack}" if lack else f"held    {formula}"))
    return int(any(shortfall(*state) for state in states))


def _events(options: Namespace, clocks: Clocks) -> Iterable[Mapping[str, Any]]:
    """By a replay, which knows every fact. Where there can be none, from the telemetry."""
    goals = _goals_in(options, clocks)

    def parsed(config: Mapping[str, Any]) -> list[Any]:
        rule = Vocabulary(config, goals, closed=True).formula(TRUTH, banned=())
        formulas = []
        for text in options.formulas:
            try:
                formulas.append(rule.check(text))
            except ValueError as error:
                raise InputError(f'"{text}" {error}') from error
        return formulas

    def watch(controller: Controller) -> None:
        for i, formula in enumerate(parsed(controller.config) if controller.config["name"] else ()):
            controller.capability("monitors").add(f" {i}", expectation(formula))

    def ticks() -> Iterable[Mapping[str, Any]]:
        return (m for m in read_recording(options.file, warn=False) if m["topic"] == "tick")

    if [tick["number"] for tick in islice(ticks(), 1)] == [0]:
        replay = Replay(options.file, options.robot, None, watch)
        with suppress(InputError):  # Its behavior files have changed, say.
            found = [
                event | {"ms": tick["ms"]}  # A replayed controller counts from 0 at each config.
                for events, tick in zip(replay, ticks(), strict=False)
                for event in events
                if _is_ours(event, options.formulas)
            ]
            if not replay.difference:
                return found
    return follow_telemetry(options.file, parsed)


def _is_ours(event: Mapping[str, Any], formulas: Sequence[str]) -> bool:
    return event.get("monitor") in [f" {i}" for i in range(len(formulas))]


def _goals_in(options: Namespace, clocks: Clocks) -> set[str]:
    """It sets the clocks on the way."""
    names = set()
    for message in read_recording(options.file, warn=False):
        clocks.note(message["ms"], message)
        if message["topic"] == "config":
            names |= set(message["config"].get("monitors", ()))
        elif message["topic"] == "goal" and "standing" in message:  # Else it may be a step.
            names.add(message["goal"])
        elif message["topic"] == "state":
            names |= {row["name"] for row in message["goals"]}
    return names
