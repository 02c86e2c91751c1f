"""A board's serial port, for drivers."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.drivers import SerialDriver


class Uart:
    def __init__(self, driver: "SerialDriver") -> None:
        import machine

        if not driver.port.startswith("uart") or not driver.port[4:].isdigit():
            raise ValueError(f'on a board, a port is uart0, uart1 and so on, not "{driver.port}"')
        pins = {"tx": driver.tx, "rx": driver.rx}
        given = {key: machine.Pin(number) for key, number in pins.items() if number is not None}
        self._uart = machine.UART(int(driver.port[4:]), driver.baud, timeout=0, rxbuf=2048, **given)

    def read(self) -> bytes:
        waiting = self._uart.any()  # Asking for more would wait for the next character.
        return (waiting and self._uart.read(waiting)) or b""

    def write(self, data: bytes) -> None:
        if self._uart.write(data) != len(data):
            raise OSError("the UART takes no more data")

    def set_lines(self, dtr: bool, rts: bool) -> None:
        pass

    def renew(self) -> None:
        pass  # The board's timer does the guard's work.

    def close(self) -> None:
        pass  # Shutting it down would drop the stop that is still on its way out.
