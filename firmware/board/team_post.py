"""How a board reaches its team: a serial radio, with the id and key that deploy has stored."""

from onboard.link.team_stream import BAUD, BURST, StreamLink

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

    from onboard.service.machine import TeamLink
    from onboard.service.slots import Storage


class _RadioUart:
    def __init__(self, team: "Mapping[str, Any]") -> None:
        import machine

        self.baud: int = team.get("baud", BAUD)
        pins = {key: machine.Pin(team[key]) for key in ("tx", "rx") if key in team}
        self._uart = machine.UART(
            int(team["port"][4:]), self.baud, timeout=0, rxbuf=2 * BURST, txbuf=2 * BURST, **pins
        )

    def read(self, size: int) -> bytes:
        size = min(size, self._uart.any())
        return (self._uart.read(size) if size else None) or b""

    def write(self, data: bytes) -> int:
        return self._uart.write(data) or 0

    def close(self) -> None:
        pass  # The next config may already have given it to a driver.


class BoardPost:
    def __init__(self, storage: "Storage") -> None:
        stored = storage.read("team_id", 0, 8)
        self.own_id = int(stored.decode()) if stored else None
        self.secret = storage.read("team_key", 0, 256) or None

    def vet(self, team: "Mapping[str, Any]") -> None:
        port = str(team.get("port"))
        if not port.startswith("uart") or not port[4:].isdigit():
            raise ValueError('on a board, [team] needs a port such as "uart1"')
        if self.secret is None:
            raise ValueError("a radio needs the team's key. Run outbid deploy --team-key-file")

    def connect(self, team: "Mapping[str, Any]") -> "TeamLink":
        return StreamLink(_RadioUart(team))
