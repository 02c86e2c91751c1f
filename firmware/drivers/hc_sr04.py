"""The HC-SR04 sonar. Its echo is timed by interrupt, since waiting for one takes up to 30 ms."""

from firmware.drivers._pins import PIN, board, on_both_edges
from firmware.drivers.driver import Driver
from onboard.parameters import number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, ClassVar

_METRES_PER_US = 343 / 2 / 1e6
_IDLE, _PINGED, _LISTENING, _HEARD = 0, 1, 2, 3
_NO_ANSWER_US = 10_000  # A working one raises its echo pin within half a millisecond.


class HcSr04(Driver):
    kinds = ("ranger",)
    needs = kinds
    trigger = echo = PIN
    offset = number(None, least=0)  # Added. Without it or `at`, the sonar is on the robot's edge.

    # They take turns, or one would hear another's ping. The first in line is the one in use.
    _line: "ClassVar[list[HcSr04]]" = []

    def open(self) -> None:
        pins = board().Pin
        self._state, self._began, self._ended, self._rest = _IDLE, 0, 0, 0.0
        edge = 0.0 if "at" in self.options["ranger"] else self.body["radius"]
        self._offset = edge if self.offset is None else self.offset
        self._trigger = pins(self.trigger, pins.OUT, value=0)
        self._echo = on_both_edges(self.echo, self._edge, False)

    def _edge(self, echo: "Any") -> None:
        if self._state == _PINGED and echo.value():
            self._began, self._state = self.clock.ticks_us(), _LISTENING
        elif self._state == _LISTENING and not echo.value():
            self._ended, self._state = self.clock.ticks_us(), _HEARD

    def poll(self, dt: float) -> None:
        line = HcSr04._line
        if self._state != _IDLE:
            self._listen(self.options["ranger"]["range"])
        if self._rest > 0:
            self._rest -= dt
        if self._rest <= 0 and self not in line and not self._echo.value():
            line.append(self)
        if line and line[0] is self and self._state == _IDLE:
            self._rest = 0.7 / self.options["ranger"]["rate"]
            self._began, self._state = self.clock.ticks_us(), _PINGED
            self._trigger.value(1)
            self.clock.sleep_us(10)
            self._trigger.value(0)

    def _listen(self, reach: float) -> None:
        state = self._state
        waited = self.clock.ticks_diff(
            self._ended if state == _HEARD else self.clock.ticks_us(), self._began
        )
        distance = waited * _METRES_PER_US + self._offset
        # With no echo the pin stays high for long: open space. A dead sensor never raises it.
        if state == _HEARD or (state == _LISTENING and distance >= reach):
            self.report("ranger", (min(distance, reach),))
        elif state == _LISTENING or waited < _NO_ANSWER_US:
            return
        self._state = _IDLE
        HcSr04._line.remove(self)

    def close(self) -> None:
        if self in HcSr04._line:
            HcSr04._line.remove(self)
        self._echo.irq(handler=None)
