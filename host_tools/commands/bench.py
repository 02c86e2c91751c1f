"""outbid bench"""

import json
from argparse import Namespace
from collections.abc import Iterator, Mapping
from typing import Any

from host_tools.files import InputError
from host_tools.link.bidder import Bidder, LeaseLost
from host_tools.link.client import Client
from host_tools.link.options import connect
from host_tools.printable import printable
from onboard.sensing.checks import count_change

_SPEED, _SPELL_MS = 0.1, 700  # Short enough that the other sensors are not taken to be stuck.

Result = tuple[bool, str]


def run(options: Namespace) -> int:
    with connect(options) as client:
        if (image := client.read_config()) is None:
            raise InputError("the robot has no config yet. Flash one")
        config, passed = json.loads(image), True
        checks = [_sensors(client, config)] + [_wheels(client, config)] * options.move
        for sound, text in (result for check in checks for result in check):
            passed &= sound
            print(printable(f"{'ok    ' if sound else 'FAILED'}  {text}"), flush=True)
    if not options.move:
        print("The wheels were not tried. With the robot on blocks, add --move.")
        if any(spec["driver"] == "create2" for spec in config.get("devices", {}).values()):
            print("A Create 2 does not drive while it is lifted: stand it on a clear floor.")
    return 0 if passed else 1


def _sensors(client: Client, config: Mapping[str, Any]) -> Iterator[Result]:
    for name, spec in config["sensors"].items():
        until = client.call("ping")["ms"] + 1000 * (spec["warmup"] + spec["timeout"])
        sense = client.call("sense", name=name)
        while not (sense["reading"] or sense["fault"]) and client.call("ping")["ms"] < until:
            sense = client.call("sense", name=name)
        if sense["fault"] or not sense["reading"]:
            yield False, f"{name}: {sense['fault'] or 'no reading'}"
        elif len(reading := sense["reading"]) > 4:
            yield True, f"{name}: from {min(reading):.2f} to {max(reading):.2f}"
        else:
            shown = (f"{v:.5g}" if abs(v) < 1000 else f"{round(v, 2):.12g}" for v in reading)
            yield True, f"{name}: {', '.join(shown)}"


def _wheels(client: Client, config: Mapping[str, Any]) -> Iterator[Result]:
    found = [(name, spec) for name, spec in config["sensors"].items() if spec["kind"] == "encoders"]
    if not found or "motor" not in config["mutexes"]:
        yield False, "wheels: trying them needs a motor and encoders"
        return
    name, spec = found[0]
    with Bidder.through(client, "bench", priority=1000, lease=0.5) as bidder:
        for wheel, side in enumerate(("left", "right")):
            for sign, way in ((1, "forward"), (-1, "backward")):
                print(f"        watch the {side} wheel: it should roll {way}", flush=True)
                command = (sign * _SPEED / 2, sign * _SPEED / spec["track"] * (2 * wheel - 1))
                _hold(bidder, client, (0, 0))
                before = client.call("sense", name=name)["reading"]
                hindrance = _hold(bidder, client, command)
                _hold(bidder, client, (0, 0))
                after = client.call("sense", name=name)["reading"]
                if hindrance or not before:
                    yield False, f"{side} wheel {way}: {hindrance or 'the encoders give nothing'}"
                    return
                rolled = [
                    sign * count_change(b, a) * spec["resolution"]
                    for a, b in zip(before, after, strict=True)
                ]
                fault = _diagnose(rolled[wheel], rolled[1 - wheel])
                yield (
                    fault is None,
                    f"{side} wheel {way}: {fault or f'{rolled[wheel] * 100:.1f} cm'}",
                )


def _hold(bidder: Bidder, client: Client, command: tuple[float, float]) -> str | None:
    until = client.call("ping")["ms"] + (_SPELL_MS if any(command) else 300)
    try:
        while True:
            outcome = bidder.bid({"motor": command})
            if not outcome.won or outcome.gate:
                return outcome.gate or outcome.why
            if client.call("ping")["ms"] >= until:
                return None
    except LeaseLost as error:
        return str(error)


def _diagnose(own: float, other: float) -> str | None:
    little = _SPEED * _SPELL_MS / 1000 / 4
    if abs(other) > max(abs(own), little):
        return "the other wheel turned. Left and right are swapped"
    if own < -little:
        return "it turned the wrong way. Swap its motor's or its encoder's pins"
    return "it did not turn, or its encoder does not count" if own < little else None
