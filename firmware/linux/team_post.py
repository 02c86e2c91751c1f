"""How a Linux computer reaches its team: UDP to each peer, or a serial radio."""

import socket
from collections.abc import Mapping
from ipaddress import IPv4Address
from typing import TYPE_CHECKING, Any

from firmware.keys import TEAM_VARIABLE
from firmware.linux.transports import SerialLine, is_loopback, split_address
from onboard.link.team_stream import BAUD, StreamLink
from onboard.link.team_wire import LARGEST_PACKET

if TYPE_CHECKING:
    from onboard.service.machine import TeamLink

MOST_PER_TICK = 64  # Packets. The rest wait in the kernel, which drops what it has no room for.
Address = tuple[str, int]


class UdpLink:
    def __init__(self, own: Address, others: list[Address]) -> None:
        self._others = others
        self._problem: str | None = None
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        try:
            self._socket.bind(own)
        except OSError as error:
            self._socket.close()
            raise OSError(f"cannot listen on {own[0]}:{own[1]}: {error.strerror}") from error

    def trouble(self) -> str | None:
        return self._problem

    def send(self, packet: bytes) -> bool:
        self._problem = None
        for host, port in self._others:
            try:
                self._socket.sendto(packet, (host, port))
            except OSError as error:
                self._problem = f"cannot send to {host}:{port}: {error.strerror}"
        return self._problem is None

    def exchange(self, elapsed_ms: int) -> list[bytes]:
        packets = []
        for _ in range(MOST_PER_TICK):
            try:
                packets.append(self._socket.recv(LARGEST_PACKET + 1))
            except BlockingIOError:
                break
            except OSError:
                pass  # Windows tells here of a peer that is off, and of a packet that is too long.
        return packets

    def close(self) -> None:
        self._socket.close()


def _addresses(team: Mapping[str, Any]) -> tuple[Address, list[Address]]:
    """This robot's, and the others'."""
    peers = team["peers"]
    if "listen" not in team and team["id"] >= len(peers):
        raise ValueError(f'"peers" in [team] has no address for robot {team["id"]}. Add it')
    own = team.get("listen") or peers[team["id"]]
    found = [split_address(each) for each in (own, *(peer for peer in peers if peer != own))]
    for host, _ in found:
        IPv4Address(host)  # Looking a name up would block.
    return found[0], found[1:]


class LinuxPost:
    def __init__(self, own_id: int | None, secret: bytes | None) -> None:
        self.own_id, self.secret = own_id, secret

    def vet(self, team: Mapping[str, Any]) -> None:
        if "port" not in team:
            own, others = _addresses(team)
            if all(is_loopback(host) for host, _ in (own, *others)):
                return
        if self.secret is None:
            cure = f"Start the robot with --team-key-file, or set {TEAM_VARIABLE}"
            raise ValueError(f"a team that reaches beyond this computer needs its key. {cure}")

    def connect(self, team: Mapping[str, Any]) -> "TeamLink":
        if "port" in team:
            return StreamLink(SerialLine(team["port"], team.get("baud", BAUD)))
        return UdpLink(*_addresses(team))
