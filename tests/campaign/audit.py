"""The invariants, judged from outside: by telemetry, and by what reaches the actuators."""

import math
from collections import Counter

from onboard.behaviors import built_in


class Audit:
    """A listener of the service. A broken invariant raises AssertionError."""

    def __init__(self, library):
        self.library, self.running, self.serving = library, {}, {}
        self.asked = set()  # The mutexes that some behavior has commanded in this tick.
        self.remote_until_ms = 0  # When the last remote bid that was sent runs out.

    def launched(self, controller):
        self.controller, admit = controller, controller.gate.admit

        def noting(wishes, dt):
            self.asked = {name for name, wish in wishes.items() if wish is not self.last.get(name)}
            self.last = dict(wishes)
            return admit(wishes, dt)

        controller.gate.admit, self.last = noting, {}

    def ticked(self, snapshot, telemetry):
        self.follow(telemetry)
        config = self.controller.config
        load = Counter(sensor for sensors in self.serving.values() for sensor in sensors)
        for sensor, users in load.items():
            assert users <= config["sensors"][sensor]["capacity"], f"{sensor} is over capacity"
        held = {mutex for mutexes in self.running.values() for mutex in mutexes}
        for mutex, command in self.controller.commands.items():
            assert all(map(math.isfinite, command or ())), f"{mutex} got {command}"
            if any(command or ()):
                assert mutex in self.asked and mutex in held, f"{mutex} got a stale command"
        if "remote" in self.running:
            assert self.controller.events.now_ms <= self.remote_until_ms, "a remote bid is stale"

    def follow(self, events):
        for event in events:
            if event["topic"] == "start":
                assert event["goal"] not in self.running, f"{event['goal']} started twice"
                mutexes = self._mutexes_of(event["behavior"])
                for other, held in self.running.items():
                    assert not set(held) & set(mutexes), (
                        f"{other} and {event['goal']} share a mutex"
                    )
                self.running[event["goal"]] = mutexes
            elif event["topic"] == "stop":
                assert event["goal"] in self.running, f"{event['goal']} stopped without a start"
                del self.running[event["goal"]]
            elif event["topic"] == "percept":
                self.serving[event["percept"]] = event["sensors"]

    def _mutexes_of(self, behavior):
        if behavior in ("remote", "wander_round", "find_itself"):
            return ("motor",)
        return (self.library.get(behavior) or built_in(behavior)).mutexes

    def close(self):
        self.controller.stop_all("the run is over")
        self.follow(self.controller.events.drain())
        assert not self.running, f"{list(self.running)} never stopped"
