"""A host inside the board's own process, and a long run for it to drive."""

import gc
import json


class Host:
    """The far end of the board's link. It keeps only the last reply."""

    baud = 2_000_000

    def __init__(self, service):
        from onboard.link import frames, messages

        self._service, self._messages, self._decoder = service, messages, frames.Decoder()
        self._sequence, self._reply = 0, None
        self.telemetry = 0
        self._up = messages.pack(messages.HELLO, 0, b'{"client":"c","nonce":"n"}')
        service.server.attach(self)

    def read(self, size):
        data, self._up = self._up[:512], self._up[512:]
        return data

    def write(self, data):
        for body in self._decoder.feed(data):
            self.telemetry += body[:1] == b"T"
            self._reply = self._messages.unpack(body)[1] if body[:1] == b"R" else self._reply
        return len(data)

    def close(self):
        pass

    def run(self, ticks):
        for _ in range(ticks):
            self._service.step()
            self._service.wait()

    def call(self, data=b"", **fields):
        self._sequence, self._reply = self._sequence + 1, None
        self._up += self._messages.pack(
            b"C", self._sequence, json.dumps(fields).encode() + b"\n" + data
        )
        for _ in range(100):
            if self._reply is None:
                self.run(1)
        assert self._reply is not None and "error" not in self._reply, self._reply
        return self._reply

    def flash(self, path, digest, size):
        self.call(op="begin", digest=digest, size=size)
        with open(path, "rb") as file:
            for offset in range(0, size, 512):
                self.call(file.read(512), op="chunk", digest=digest, offset=offset)
        self.call(op="commit", digest=digest, trial=1)
        for _ in range(200):
            if self.call(op="ping")["flash"]["phase"] in ("passed", "idle"):
                break
        assert self.call(op="ping")["flash"]["phase"] == "passed", self._reply
        self.call(op="confirm", digest=digest)
        self.run(30)
        assert self.call(op="ping")["flash"]["outcome"] == "kept", self._reply


def soak(case, body, service, host):
    """Two goals at a time, telemetry, a sonar that comes and goes, and a flash in each tenth."""
    live, reached, farthest = [], 0, 0.0
    for _ in range(10):
        host.flash(*case["image"])
        for i in range(case["ticks"] // 10 // 50):
            goals = {goal.name: goal.state for goal in service.controller.agenda.goals}
            for name, places in (("a", ([1, 0.5], [-1, 0])), ("b", ([0, 1], [0, -1]))):
                if goals.get(name) != "pending":
                    assert goals.get(name) != "failed", host.call(op="goals")
                    reached += name in goals
                    at = max(places, key=service.controller.robot.pose.distance_to)
                    host.call(op="add", goal={"do": "go_to", "name": name, "arguments": {"at": at}})
            body.dead_sonars = ["left"] if i % 40 == 5 else []
            host.call(op="watch")
            host.run(49)
            farthest = max(farthest, abs(body.x), abs(body.y))
        gc.collect()
        live.append(gc.mem_alloc())
    return {"live": live, "reached": reached, "farthest": farthest, "telemetry": host.telemetry}


def verdicts(cases):
    from onboard.monitors import Monitor

    monitors = [(Monitor(formula, 1), trace) for formula, trace in cases]
    return [[monitor.step(sample) for sample in trace] for monitor, trace in monitors]


def modules_loaded(config):
    import sys

    from onboard.catalog import assemble
    from onboard.snapshot import Snapshot

    assemble(config).tick(Snapshot())
    return list(sys.modules)
