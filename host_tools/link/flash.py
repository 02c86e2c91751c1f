"""Takes a robot through a change of config."""

import json
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from host_tools.config.origin import for_narrow_floats
from host_tools.link.client import Client, Rebooted
from onboard.service.flashing import UNCONFIRMED
from onboard.service.slots import digest_of

_CHUNK = 512

Say = Callable[[str], None]


def image_of(config: Mapping[str, Any]) -> bytes:
    return json.dumps(config, separators=(",", ":"), sort_keys=True, ensure_ascii=False).encode()


def config_for(
    client: Client, config: Mapping[str, Any], also: Iterable[Sequence[float]] = ()
) -> Mapping[str, Any]:
    """As this robot's floats can hold it, with room for the points in `also`."""
    return for_narrow_floats(config, client.origin, also) if client.float_bits == 32 else config


def upload(client: Client, image: bytes, say: Say) -> str:
    digest = digest_of(image)
    sent = client.call("begin", digest=digest, size=len(image))["received"]
    while sent < len(image):
        say(f"sending: {sent} of {len(image)} bytes")
        chunk = image[sent : sent + _CHUNK]
        sent = client.call("chunk", chunk, digest=digest, offset=sent)["received"]
    return digest


def flash(client: Client, image: bytes, trial: float, say: Say) -> dict[str, Any]:
    """Returns the robot's report: its `outcome` is kept, refused or reverted."""
    digest = digest_of(image)
    for attempts_left in (2, 1, 0):
        try:
            upload(client, image, say)
            client.call("commit", digest=digest, trial=trial)
            report = _see_through(client, digest, say)
        except Rebooted:
            if client.call("ping")["digest"] == digest:
                return {"outcome": "kept", "reason": None}
            if not attempts_left:
                raise
            continue
        if report["reason"] != UNCONFIRMED:  # Else the cable was out.
            break
    return report


def roll_back(client: Client, trial: float, say: Say) -> dict[str, Any]:
    return _see_through(client, client.call("rollback", trial=trial)["digest"], say)


def _see_through(client: Client, digest: str, say: Say) -> dict[str, Any]:
    boot = client.boot
    while True:
        report: dict[str, Any] = client.call("ping")["flash"]
        if client.boot != boot:
            raise Rebooted(
                f"the robot on {client.port.name} restarted, on one whole config. See status"
            )
        if report["digest"] != digest:
            return {"outcome": "reverted", "reason": "another flash overtook this one"}
        if report["phase"] == "idle":
            return report
        say(
            {"stopping": "stopping the motors", "trial": "running on trial"}.get(
                report["phase"], report["phase"]
            )
        )
        if report["phase"] == "passed":
            try:
                client.call("confirm", digest=digest)
            except ValueError:
                continue  # It has just gone back, and the next report says why.
        time.sleep(0.02)
