"""Keeps a config's drivers open, and shows them to the loop as sensors and actuators."""

from firmware.drivers import SerialDriver, built_in
from onboard.events import Relayed, describe
from onboard.parameters import check_options, parameters_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from firmware.drivers.driver import Driver, OpenSerial, Stream
    from onboard.config import Config
    from onboard.events import Frame
    from onboard.loop import Clock
    from onboard.service.machine import Devices

_RETRY = 0.5  # Seconds between tries at opening.


class Device:
    def __init__(self, kind: "type[Driver]", setup: "Sequence[Any]", rack: "Rack") -> None:
        self.kind, self.setup = kind, setup
        self.driver: Driver | None = None  # While it is open.
        self.trouble = "it has not been opened"
        self._frames: Sequence[Frame] = ()  # That its last error passed, in the user's files.
        self.has_worked = False
        self.latest: dict[str, tuple[Sequence[float], float]] = {}
        self._rack = rack
        self._stream: Stream | None = None
        self._wait = 0.0
        given = {key: value for key, value in setup[0].items() if key != "driver"}
        self._arguments = check_options(given, parameters_of(kind))

    def report(self, kind: str, reading: "Sequence[float]", age: float) -> None:
        self.latest[kind] = (reading, age)

    def poll(self, dt: float) -> None:
        try:
            if self.driver is not None:
                self.driver.poll(dt)
                return
            if self._wait <= 0:
                self._open()
            self._wait -= dt
        except (Exception, SystemExit) as error:
            self._fail(error)

    def _open(self) -> None:
        self._wait = _RETRY
        driver = self.kind()  # A new one each time, so that nothing stale is remembered.
        for name, value in self._arguments.items():
            setattr(driver, name, value)
        driver.options, driver.body, driver.origin = self.setup[1:]
        driver.clock, driver._outbid = self._rack.clock, self
        if isinstance(driver, SerialDriver):
            driver.stream = self._stream = self._rack.open_serial(driver)
        self.driver = driver
        driver.open()

    def write(self, kind: str, command: "Sequence[float] | None") -> None:
        moving = command is not None and (kind != "drive" or any(command))
        if self.driver is not None:
            try:
                self.driver.write(kind, command)
                if kind == "drive" and self._stream is not None:
                    self._stream.renew()
                self.has_worked = self.has_worked or moving
                return
            except (Exception, SystemExit) as error:
                self._fail(error)
        # A base that is lost in use waits for the operator. One that is slow to appear does not.
        if moving or self.has_worked:
            self.has_worked = False
            raise self.error()

    def _fail(self, error: BaseException) -> None:
        from onboard.tracebacks import frames_of

        self.close(describe(error))
        self._frames = frames_of(error)

    def error(self) -> Relayed:
        error = Relayed(self.trouble)
        error.frames = self._frames
        return error

    def close(self, trouble: str) -> None:
        self.trouble, self._wait, self.latest = trouble, _RETRY, {}
        parts, self.driver, self._stream = (self.driver, self._stream), None, None
        for part in parts:
            try:
                if part is not None:
                    part.close()
            except Exception:
                pass  # It is being closed because it is broken.


class _Channel:
    """One kind of one device."""

    def __init__(self, device: "Device | None", kind: str) -> None:
        self.age = 0.0
        self._device, self._kind = device, kind

    def read(self) -> "Sequence[float] | None":
        device = self._device
        if device is None or device.driver is None:
            raise device.error() if device else OSError("the robot file gives it no device")
        if self._kind not in device.latest:
            return None
        reading, self.age = device.latest.pop(self._kind)
        return reading

    def write(self, command: "Sequence[float] | None") -> None:
        if self._device is not None:
            self._device.write(self._kind, command)


class Rack:
    def __init__(self, clock: "Clock", open_serial: "OpenSerial") -> None:
        self.clock = clock
        self.open_serial = open_serial
        self.devices: dict[str, Device] = {}
        self._in_order: list[Device] = []
        self._polled = clock.ticks_us()

    def configure(self, config: "Config", drivers: "Mapping[str, type[Driver]]") -> "Devices":
        """A device whose setup has not changed stays open: a lidar need not spin up again."""
        tables: list[Any] = list(config["sensors"].values())
        tables += config["mutexes"].values()
        devices = {}
        for name, spec in config["devices"].items():
            kind = drivers.get(spec["driver"]) or built_in(spec["driver"])
            options = {t["kind"]: t for t in tables if t["device"] == name}
            setup = (spec, options, config["body"], config.get("origin", (0, 0)))
            old = self.devices.get(name)
            devices[name] = (
                old if old and (old.kind, old.setup) == (kind, setup) else Device(kind, setup, self)
            )
        for name, old in self.devices.items():
            if devices.get(name) is not old:
                old.close("the config was changed")
        self.devices, self._in_order = devices, [devices[name] for name in sorted(devices)]
        self.poll()
        return self._channels(config["sensors"]), self._channels(config["mutexes"])

    def _channels(self, tables: "Mapping[str, Any]") -> "dict[str, _Channel]":
        return {n: _Channel(self.devices.get(t["device"]), t["kind"]) for n, t in tables.items()}

    def poll(self) -> None:
        now = self.clock.ticks_us()
        dt, self._polled = self.clock.ticks_diff(now, self._polled) / 1e6, now
        for device in self._in_order:
            device.poll(dt)

    def make_safe(self) -> None:
        """For when no tick comes. It may interrupt one, so it closes and raises nothing."""
        for device in self.devices.values():
            if device.driver is not None and "drive" in device.setup[1]:
                try:
                    device.driver.write("drive", (0.0, 0.0))
                except Exception:
                    pass
