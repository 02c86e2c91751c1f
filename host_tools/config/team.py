"""The [team] of a robot file: who this robot is, and how it reaches the others."""

import ipaddress
from collections.abc import Mapping
from typing import Any

from firmware.drivers import CLASSES, built_in
from firmware.drivers._pins import PIN
from host_tools.config.table import Table
from onboard.parameters import declare, integer, label, parameters_of, text
from onboard.team.team import MOST_ROBOTS

_SERIAL = ("baud", "tx", "rx")


def _check_address(value: object) -> str:
    """Numbers only, since looking a name up can block for seconds."""
    host, _, port = str(value).replace("localhost:", "127.0.0.1:").rpartition(":")
    try:
        if isinstance(value, str) and 0 < int(port) < 65536:
            return f"{ipaddress.IPv4Address(host)}:{int(port)}"
    except ValueError:
        pass
    raise ValueError(f'must have an IPv4 address and a port, as "192.168.1.20:7900", not {value!r}')


def _check_peers(value: object) -> list[str]:
    if not isinstance(value, list) or not 0 < len(value) <= MOST_ROBOTS:
        raise ValueError(f"must be a list of 1 to {MOST_ROBOTS} addresses")
    peers = [_check_address(each) for each in value]
    if twice := [peer for peer in peers if peers.count(peer) > 1]:
        raise ValueError(f"has {twice[0]} twice")
    return peers


_TEAM = {
    "id": integer(0, least=0, most=MOST_ROBOTS - 1),
    "name": label("team"),
    "peers": declare(None, _check_peers),
    "listen": declare(None, _check_address),
    "port": text(None),
    "baud": integer(None, least=9600, most=4_000_000),
    "tx": integer(None, least=0, most=255),
    "rx": integer(None, least=0, most=255),
}


def read_team(table: Table, devices: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """With neither `peers` nor `port`, it has teammates only in the simulator."""
    team = {key: value for key, value in table.read(_TEAM).items() if value is not None}
    if "peers" in team and "port" in team:
        raise table.error("port", 'a team talks over "peers" or over a "port". Remove one')
    for key, needed in (("listen", "peers"), *((key, "port") for key in _SERIAL)):
        if key in team and needed not in team:
            raise table.error(key, f'"{key}" goes only with "{needed}"')
    if "peers" in team and "listen" not in team and team["id"] >= len(team["peers"]):
        cause = f'"peers" has no address for robot {team["id"]}, counting from 0'
        raise table.error("id", f'{cause}. Add it, or give "listen"')
    for name, device in devices.items():
        if "port" in team and device.get("port") == team["port"]:
            raise table.error("port", f'{name} uses "{team["port"]}" too. Give the radio its own')
    for key in ("tx", "rx"):
        users = [name for name, device in devices.items() if team.get(key) in _pins_of(device)]
        users += ["the radio's tx"] * (key == "rx" and team.get("tx", -1) == team.get("rx"))
        if users:
            raise table.error(key, f"pin {team[key]} is also used by {users[0]}")
    return team


def _pins_of(device: Mapping[str, Any]) -> set[int]:
    driver = device["driver"]
    declared: Mapping[str, object] = parameters_of(built_in(driver)) if driver in CLASSES else {}
    keys = ["tx", "rx", *(key for key in declared if declared[key] is PIN)]
    return {device[key] for key in keys if isinstance(device.get(key), int)}
