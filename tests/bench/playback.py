"""The Linux service on a recorded run, with its drivers, its black box and a laptop that tails it.

Drivers get their bytes from memory, and sensors that have no device get readings.
It sleeps in real time, since waking with cold caches is much of the cost. Its clock counts only
sleeps, so that it decides as the recorded run did. Like the robot, it never imports numpy.
"""

import argparse
import json
import pickle
import sys
import time
from functools import partial
from pathlib import Path

from firmware.clock import MonotonicClock
from firmware.drivers.rack import Rack
from firmware.linux.machine import LinuxMachine, collect_garbage
from firmware.linux.main import open_service
from onboard.controller import Controller
from onboard.service.mailbox import Mailbox
from onboard.service.slots import Slots, digest_of
from tests.on_board.workout import Host


class Port:
    def __init__(self, heard, driver):
        self._heard, self._name = heard, next(iter(driver.options.values()))["device"]

    def read(self):
        return self._heard.pop(self._name, b"")

    write = set_lines = renew = close = lambda *_: None


class Machine(LinuxMachine, MonotonicClock):
    def __init__(self, state, file):
        super().__init__(state, [])
        self.clock, self.now, self._file, self._due = self, 0, file, time.monotonic()
        self._heard = {}
        self._rack = Rack(self, partial(Port, self._heard))

    def ticks_us(self):
        return self.now

    def sleep_us(self, duration):
        self.now += duration
        self._due = max(self._due + duration / 1e6, time.monotonic())
        time.sleep(max(0, self._due - time.monotonic()))

    def open_devices(self, config):
        sensors, actuators = super().open_devices(config)
        self._boxes = {n: Mailbox() for n, spec in config["sensors"].items() if not spec["device"]}
        return sensors | self._boxes, actuators

    def poll_devices(self):
        if self._file.peek(1):
            self._last = pickle.load(self._file)
        heard, readings = self._last
        self._heard.update(heard)
        for name in self._boxes.keys() & readings:
            self._boxes[name].reading = readings[name]
        super().poll_devices()


def timed(function, name, worst):
    def call(*arguments):
        began = time.thread_time()
        try:
            return function(*arguments)
        finally:
            worst[name] = max(worst.get(name, 0), round((time.thread_time() - began) * 1000, 2))

    return call


def in_slices(chore, worst):
    step = timed(lambda: next(chore, StopIteration), chore.__name__.strip("_"), worst)
    while (idle := step()) is not StopIteration:
        yield idle


def main(file, state):
    image, flash, ticks = pickle.load(file)
    machine, worst = Machine(state, file), {}
    list(Slots(machine.storage).save(image))
    Controller.think = timed(Controller.think, "think", worst)
    options = argparse.Namespace(key_file=None, listen=None, record=None, state=state)
    with open_service(machine, options) as (service, _):
        add_chore = service.add_chore
        service.add_chore = lambda chore: add_chore(in_slices(chore, worst))
        next(collector := collect_garbage())
        service.add_chore(collector)
        host, began = Host(service), (time.process_time(), time.monotonic())
        for _ in range(ticks // 50 - 5 * flash):
            host.call(op="watch")
            host.run(49)
        share = (time.process_time() - began[0]) / (time.monotonic() - began[1])
        status = Path("/proc/self/status").read_text()
        figures = {"cpu": f"{share:.1%}", "mb": int(status.split("VmHWM:")[1].split()[0]) // 1000}
        figures |= {"speed": round(service.controller.gate.speed, 2), "messages": host.telemetry}
        figures["faults"] = [s.name for s in service.controller.perception.sensors if s.fault]
        if flash:
            service.flashing.begin(digest := digest_of(image), len(image))
            service.flashing.take(digest, 0, image)
            service.flashing.commit(digest, 0.5)
            while service.flashing.phase != "idle":
                host.run(1)
                if service.flashing.phase == "passed":
                    service.flashing.confirm(digest)
            figures["flash"] = service.flashing.outcome
    print(json.dumps(figures | {"longest slices in ms": worst}))


if __name__ == "__main__":
    with open(sys.argv[1], "rb") as recorded:
        main(recorded, Path(sys.argv[2]))
